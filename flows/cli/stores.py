"""``status``, ``replay`` and ``report``."""

import sys
from argparse import Namespace

from pointproc._support.errors import InputError
from pointproc.flows.present.escaping import printable
from pointproc.storage.store.health import Status, store_status
from pointproc.study.cells import parse_cell, select_cells


def status(arguments: Namespace) -> int:
    state = store_status(arguments.store, verify=arguments.verify)
    return print_status(state, "if no run is at work on it, run the same command again", arguments.verify)


def print_status(state: Status, remedy: str, verified: bool = False) -> int:
    """Returns the exit code."""
    layout = state.layout
    print(printable(f"{layout.study.name}: {layout.extent}, seed {layout.study.seed}"))
    for kind, (done, needed) in state.progress.items():
        if needed:
            print(f"{kind:<12}{done:>12,} of {needed:,}")
    if state.complete:
        print("complete, and every checksum matches" if verified else "complete")
        return 0
    print(printable(f"{state.shortfall()}\nincomplete: {remedy}"))
    return 1


def replay(arguments: Namespace) -> int:
    from pointproc.storage.store.manifest import open_store
    from pointproc.study.own_code import allow_imports
    from pointproc.tasks.plan.edits import with_sources
    from pointproc.tasks.plan.laying_out import is_current
    from pointproc.tasks.plan.planning import Plan
    from pointproc.tasks.run.engine import open_run

    folder, layout = open_store(arguments.store)
    allow_imports(layout.study)
    if not is_current(layout):
        raise InputError(
            "the store's methods or samplers have been revised since, or it was merged with gaps; "
            "run the study again instead"
        )
    planned = with_sources(layout, layout, folder)
    scenes = {layout.scenes[cell] for cell in select_cells(layout.study, parse_cell(arguments.words))}
    with open_run(Plan(folder, planned, layout)) as run:
        failed = {(failure.scene, failure.replication) for _, failure, _ in run.status().failures}
        wanted = {pair for pair in failed if pair[0] in scenes and arguments.replication in (None, pair[1])}
        if not wanted:
            raise InputError("no such replication has failed; `pointproc status` lists those that have")
        run.replay(wanted)
        again = set()
        for place, failure, _ in run.status().failures:
            if (failure.scene, failure.replication) in wanted:
                print(printable(f"{place}:\n{failure.traceback}"), file=sys.stderr)
                again.add((failure.scene, failure.replication))
    print(f"replayed {len(wanted):,}: {len(again):,} failed again")
    return int(bool(again))


def report(arguments: Namespace) -> None:
    from pointproc.flows.present.report import write_report

    print(write_report(arguments.store, arguments.out))

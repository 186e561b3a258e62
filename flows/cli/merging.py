"""``merge``."""

from argparse import Namespace

from pointproc.flows.cli.stores import print_status
from pointproc.storage.folders.files import open_folder
from pointproc.tasks.run.merging import merge_stores


def merge(arguments: Namespace) -> int:
    out = open_folder(arguments.out)
    state = merge_stores(arguments.stores, out)
    if arguments.report:
        from pointproc.flows.present.report import write_report

        write_report(out.url)
    print(f"store: {out.url}")
    return print_status(state, f"run the study with --out {arguments.out} to compute the rest")

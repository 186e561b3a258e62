"""The plan: a study checked against its store, with the keys of everything that it needs."""

from dataclasses import dataclass, replace

from pointproc._support.types import Entry
from pointproc.storage.folders.files import Folder
from pointproc.storage.store.layout import UNPLANNED, Layout
from pointproc.storage.store.manifest import read_layout
from pointproc.study.definition import Study
from pointproc.tasks.plan.edits import with_sources
from pointproc.tasks.plan.growth import grow
from pointproc.tasks.plan.laying_out import is_current, lay_out
from pointproc.tasks.plan.schema import check_size
from pointproc.tasks.plan.solving import Goal


@dataclass(frozen=True)
class Plan:
    """What a run is to bring about.

    Attributes:
        before: What the store held when the plan was made.
        observed: A user's own patterns, which take the place of simulation.
        goal: A score whose crossing the run is to pin down.
    """

    folder: Folder
    layout: Layout
    before: Layout | None
    observed: Entry | None = None
    goal: Goal | None = None

    @property
    def changes(self) -> list[str]:
        """In words, the revisions that make this run recompute something."""
        return self.layout.revisions.changes_since(self.before.revisions) if self.before else []

    @property
    def adapts(self) -> bool:
        """Whether the results may call for more work."""
        return self.goal is not None or self.layout.study.target_se is not None


def make_plan(
    study: Study,
    folder: Folder,
    observed: Entry | None = None,
    add_replications: int = 0,
    accept_edits: bool = False,
) -> Plan:
    """Check a study against itself and the store. Nothing is written."""
    stored = read_layout(folder)
    if stored is None:
        layout = replace(lay_out(study), adding=add_replications)
    else:
        layout = _with_addition(_grown(stored, study, folder.url), stored, add_replications)
    check_size(layout.study)
    return Plan(folder, with_sources(layout, stored, folder, accept_edits), stored, observed)


def _grown(stored: Layout, study: Study, url: str) -> Layout:
    study = grow(stored.study, study, url)
    if _needs_same_keys(study, stored.study) and is_current(stored):
        layout = replace(stored, study=study)  # checked when it was stored
    else:
        layout = replace(lay_out(study, stored), superseded=stored.superseded).with_allotted(
            stored.allotments
        )
    lost = [
        scene for scene in set(stored.scenes).difference(layout.scenes) if not scene.startswith(UNPLANNED)
    ]
    if lost or layout.revisions.changes_since(stored.revisions):
        layout = replace(layout, superseded=(replace(stored, superseded=()), *stored.superseded))
    return layout


def _with_addition(layout: Layout, stored: Layout, add_replications: int) -> Layout:
    """An addition that was interrupted is finished, and counts towards this one."""
    added = max(add_replications - stored.adding, 0)
    study = replace(
        layout.study, replications=max(layout.study.replications, stored.study.replications + added)
    )
    layout = replace(layout, study=study, adding=max(add_replications, stored.adding))
    return layout.with_allotted({series: count + added for series, count in layout.allotments.items()})


def _needs_same_keys(study: Study, stored: Study) -> bool:
    parts = ("source", "grid", "scenarios", "methods", "truth", "priors")
    same_order = list(study.axes.items()) == list(stored.axes.items())
    return same_order and all(getattr(study, name) == getattr(stored, name) for name in parts)

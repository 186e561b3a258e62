"""The plan: a study checked against its store, with the keys of everything that it needs."""

from dataclasses import dataclass, replace

from pointproc._support.types import Entry
from pointproc.storage.folders.files import Folder
from pointproc.storage.store.layout import Layout
from pointproc.storage.store.manifest import read_layout
from pointproc.study.definition import Study
from pointproc.tasks.plan.growth import grow
from pointproc.tasks.plan.laying_out import is_current, lay_out
from pointproc.tasks.plan.schema import check_size


@dataclass(frozen=True)
class Plan:
    """What a run is to bring about.

    Attributes:
        before: What the store held when the plan was made.
        observed: A user's own patterns, which take the place of simulation.
    """

    folder: Folder
    layout: Layout
    before: Layout | None
    observed: Entry | None = None

    @property
    def changes(self) -> list[str]:
        """In words, the revisions that make this run recompute something."""
        return self.layout.revisions.changes_since(self.before.revisions) if self.before else []

    def with_replications(self, replications: int) -> "Plan":
        study = replace(self.layout.study, replications=replications)
        check_size(study)
        return replace(self, layout=replace(self.layout, study=study))


def make_plan(study: Study, folder: Folder, observed: Entry | None = None, add_replications: int = 0) -> Plan:
    """Check a study against itself and the store. Nothing is written."""
    stored = read_layout(folder)
    if stored is None:
        return Plan(folder, replace(lay_out(study), adding=add_replications), None, observed)
    study = grow(stored.study, study, folder.url)
    if _needs_same_keys(study, stored.study) and is_current(stored):
        layout = replace(stored, study=study)  # checked when it was stored
    else:
        layout = replace(lay_out(study, stored), superseded=stored.superseded)
    if layout.revisions.changes_since(stored.revisions) or not set(stored.scenes) <= set(layout.scenes):
        layout = replace(layout, superseded=(replace(stored, superseded=()), *stored.superseded))
    # An addition that was interrupted is finished, and counts towards this one.
    wanted = max(study.replications, stored.replications + add_replications - stored.adding)
    layout = replace(layout, adding=max(add_replications, stored.adding))
    return Plan(folder, layout, stored, observed).with_replications(wanted)


def _needs_same_keys(study: Study, stored: Study) -> bool:
    return (study.source, study.grid, study.methods) == (stored.source, stored.grid, stored.methods)

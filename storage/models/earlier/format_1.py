"""Reading a model of format 1, which held each learner's attributes under its class's name."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NamedTuple

from pointproc.distances.base import Distance
from pointproc.methods.rules import Rule
from pointproc.patterns import Patterns
from pointproc.preparation.steps import Preparation
from pointproc.storage.models.earlier import rules_1
from pointproc.storage.models.values import ArrayReader, Decoder

# A file's name for a learner: the method that it is today, and its frozen rule.
_LEARNERS: dict[str, tuple[str, type[Rule]]] = {
    "Auto": ("auto", rules_1.Auto1),
    "Count": ("count", rules_1.Count1),
    "IntensityRatio": ("intensity-ratio", rules_1.IntensityRatio1),
    "KernelBayes": ("kernel-bayes", rules_1.KernelBayes1),
    "NaiveBayes": ("naive-bayes", rules_1.NaiveBayes1),
    "Neighbours": ("knn-hausdorff", rules_1.Neighbours1),
    "PointNeighbours": ("point-knn", rules_1.PointNeighbours1),
    "RandomForest": ("random-forest", rules_1.RandomForest1),
    "Shape": ("intensity-ratio", rules_1.Shape1),
    "Summaries": ("summaries", rules_1.Summaries1),
}


class _Learner(NamedTuple):
    name: str
    attributes: Mapping[str, Any]

    def rule(self) -> Rule:
        cls = _LEARNERS[self.name][1]
        known = {name.removesuffix("_"): self.attributes[name] for name in sorted(self.attributes)}
        if self.name == "Neighbours":
            options = {name: value for name, value in known["metric"].items() if name != "metric"}
            known |= {
                "base": Distance(known["metric"]["metric"], options, 1),
                "metric": self.attributes["metric"],
            }
        if self.name == "Auto":
            known["experts"] = {name: expert.rule() for name, expert in known["experts"].items()}
        return cls(**{item.name: ({"curve": None} | known)[item.name] for item in fields(cls)})


class _Decoder(Decoder):
    def tagged(self, tag: str, content: Any) -> Any:
        if tag == "learner":
            return _Learner(content[0], self.decode(content[1]))
        if tag == "patterns":
            return Patterns(*map(self.decode, content))
        return super().tagged(tag, content)


def read_format_1(written: Any, read_array: ArrayReader) -> dict[str, Any]:
    """The parts that a model of today's format has."""
    learner: _Learner = _Decoder(read_array).decode(written)
    attributes = learner.attributes
    return {
        "method": _LEARNERS[learner.name][0],
        "options": {name: value for name, value in attributes.items() if not name.endswith("_")},
        "classes": attributes["classes_"],
        "log_priors": attributes["log_priors_"],
        "window": attributes["window_"],
        "own_windows": False,
        "marks": (),
        "whole_subjects": False,
        "preparation": Preparation(),
        "typicality": None,
        "rule": learner.rule(),
    }

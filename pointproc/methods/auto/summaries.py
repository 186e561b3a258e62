"""A learner on how points interact (after Pawlasová, Karafiátová and Dvořák 2024), and on their marks."""

from pointproc._support.errors import InputError
from pointproc.methods.auto.lens import Lens, View
from pointproc.methods.auto.senses import common_scales, feature_experts
from pointproc.methods.auto.weighing import weigh
from pointproc.methods.base import Learner
from pointproc.methods.rules import Rule
from pointproc.methods.training import Training
from pointproc.summaries.survey import can_survey
from pointproc.windows import Window

_SENSES = ("summaries", "shares", "mixing", "quantities")


class Summaries(Learner):
    """Shrunk linear discriminants on the count, pairs, neighbours and spectrum, and on any marks."""

    revision = 2
    takes_own_windows = True
    allows_for_rounding = True

    def check(self, window: Window) -> None:
        if not can_survey(window):
            raise InputError(f"summaries needs a window of one to three dimensions, not {window}")

    def learn(self, training: Training) -> Rule:
        training = training.in_standard_order()
        view = View(Lens(scales=common_scales(training)), training.patterns)
        return weigh(view.lens, feature_experts(view, training, _SENSES, straight_only=True), training)

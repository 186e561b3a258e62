"""A stack of every learned rule that suits the patterns, weighted on held-out ones."""

from pointproc.methods.auto.placement import placement_experts
from pointproc.methods.auto.senses import SENSES, feature_experts, full_view
from pointproc.methods.auto.shares import rate_experts
from pointproc.methods.auto.weighing import weigh
from pointproc.methods.base import Learner
from pointproc.methods.rules import Rule
from pointproc.methods.training import Training


class Auto(Learner):
    """The Poisson log-likelihood of `intensity-ratio`, plus what other senses add on held-out patterns.

    Attributes:
        weights_: The weight of each rule that it uses.
        uses_: What it mostly looks at, in plain words.
    """

    revision = 2
    takes_own_windows = True
    allows_for_rounding = True

    def learn(self, training: Training) -> Rule:
        training = training.in_standard_order()
        view = full_view(training)
        poisson = rate_experts(view, training) | placement_experts(view, training, training.folds)
        return weigh(
            view.lens, poisson | feature_experts(view, training, SENSES, straight_only=False), training
        )

    @property
    def weights_(self) -> dict[str, float]:
        return dict(self._learned("weights"))

    @property
    def uses_(self) -> str:
        return self.rule_.describe() or " + ".join(self.weights_)

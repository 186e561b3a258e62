"""Learning the ratio of the classes' intensities directly, with shrinkage."""

from pointproc.methods.auto.lens import Lens, Types, View
from pointproc.methods.auto.placement import placement_experts
from pointproc.methods.auto.shares import rate_experts
from pointproc.methods.auto.stack import Stack
from pointproc.methods.auto.tiling import Tiling
from pointproc.methods.base import Learner
from pointproc.methods.rules import Rule
from pointproc.methods.training import Training


class IntensityRatio(Learner):
    """The Poisson Bayes rule as Σ g(ξ) + c, learning the log ratio g with shrinkage towards a constant."""

    revision = 2
    takes_own_windows = True
    allows_for_rounding = True

    def learn(self, training: Training) -> Rule:
        training = training.in_standard_order()
        view = View(Lens(Types.of(training.patterns), Tiling.of(training)), training.patterns)
        experts = rate_experts(view, training) | placement_experts(view, training, folds=[])
        members = {name: expert.member for name, expert in experts.items()}
        return Stack.summing(view.lens, len(training.classes), members)

"""Small pieces of sentences."""

from collections.abc import Sequence

_LEAST_P = 0.001  # no approximation here is good for less


def listed(names: Sequence[str]) -> str:
    """As in ``a, b and c``."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def show_p(p_value: float) -> str:
    """With a digit more where rounding would hide which side of 5% it is on."""
    if p_value < _LEAST_P:
        return f"p < {_LEAST_P}"
    return f"p = {p_value:.4f}" if 0.05 < p_value < 0.0505 else f"p = {p_value:.2g}"

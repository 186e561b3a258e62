"""Labels that the figures' fonts cannot draw. They are shown as numbers, and a key says what those are."""

import functools
import warnings

import matplotlib
from matplotlib import font_manager

_numbers: dict[str, int] = {}
_unexplained: dict[str, None] = {}


@functools.cache
def _characters(families: tuple[str, ...]) -> frozenset[int]:
    fonts = (font_manager.findfont(font_manager.FontProperties(family=[family])) for family in families)
    return frozenset(code for path in fonts for code in font_manager.get_font(path).get_charmap())


def drawable(text: str) -> str:
    """The text, or else its number, such as ``#1``."""
    if text.isascii() or _characters(tuple(matplotlib.rcParams["font.family"])).issuperset(map(ord, text)):
        return text
    number = _numbers.setdefault(text, len(_numbers) + 1)
    _unexplained[text] = None
    warnings.warn(
        f"#{number} stands for {text}; add a font that has it to Matplotlib's font.family", stacklevel=2
    )
    return f"#{number}"


def take_key() -> str:
    """A sentence on the numbers that were used since the last call; empty if there were none."""
    key = "; ".join(f"#{_numbers[text]} is {text}" for text in _unexplained)
    _unexplained.clear()
    return key and f"Key: {key}."

"""Keeping a user's text as text in a terminal, a spreadsheet, Markdown or LaTeX."""

import html
import re
from typing import Any

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_GREEK = (
    *("alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu"),
    *("nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega"),
)
_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega")
_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "–": "--",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "∞": r"$\infty$",
    "²": "$^2$",
    "ο": "o",
    **{letter: f"$\\{name}$" for letter, name in zip("αβγδεζηθικλμνξπρστυφχψω", _GREEK, strict=True)},
    **{letter: f"$\\{name}$" for letter, name in zip("ΓΔΘΛΞΠΣΦΨΩ", _CAPITALS, strict=True)},
}


def printable(text: str) -> str:
    """Text without the control characters that would drive a terminal, or reorder what it shows."""
    return _CONTROLS.sub(lambda found: repr(found[0])[1:-1], text)


def printable_json(text: str) -> str:
    """The same for JSON, whose values stay as they are."""
    return _CONTROLS.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def spreadsheet_text(value: Any) -> Any:
    """Keep a spreadsheet from taking text for a formula, and a terminal from being driven by it."""
    risky = (
        isinstance(value, str)
        and re.match(r"\s*[=+\-@]|[\t\r]", value)
        and not re.fullmatch(r"[-+]?[\d.]+", value)
    )
    value = printable(value) if isinstance(value, str) else value
    return f"'{value}" if risky else value


def markdown_text(text: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"([\\`*_\[\]|~$])", r"\\\1", html.escape(text, quote=False))


def latex_text(text: str) -> str:
    """Text that LaTeX shows as it is."""
    return r"$\infty$" if text == "inf" else text.translate(str.maketrans(_LATEX))


def slug(name: str) -> str:
    """A name as a file's stem."""
    return re.sub(r"[^\w.-]+", "-", name).strip("-.")[:100] or "study"

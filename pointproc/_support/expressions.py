"""Arithmetic expressions, parsed against a short list of operations and never ``eval``ed."""

import ast
import copy
import functools
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, pick, unknown
from pointproc._support.parsing import parse_expression

CONSTANTS = {"pi": np.pi, "π": np.pi, "e": np.e, "inf": np.inf}
_FUNCTIONS: dict[str, np.ufunc] = {
    **{name: getattr(np, name) for name in ("exp", "log", "log10", "sqrt", "abs", "floor", "ceil", "hypot")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "tanh", "arctan")},
    "min": np.minimum,
    "max": np.maximum,
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: lambda base, power: base**power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: lambda a, b: np.less(a, b) * 1.0,
    ast.LtE: lambda a, b: np.less_equal(a, b) * 1.0,
    ast.Gt: lambda a, b: np.greater(a, b) * 1.0,
    ast.GtE: lambda a, b: np.greater_equal(a, b) * 1.0,
}


def normal_name(name: str) -> str:
    """A parameter's name as Python spells it in a keyword; ``lambda`` means ``λ``."""
    name = unicodedata.normalize("NFKC", name.strip())
    return "λ" if name == "lambda" else name


class Expression:
    """A formula such as ``500 * exp(-20 * x**2)``; call it with a mapping of values."""

    def __init__(self, text: str) -> None:
        self.text = text
        source = re.sub(r"\blambda\b", "λ", " ".join(text.split())).replace("∞", "inf").replace("−", "-")
        self.names: set[str] = set()
        try:
            self._tree = parse_expression(source)
            self.depth = self._check(self._tree)
        except (RecursionError, MemoryError):
            raise InputError(f"the expression {text[:40]!r}… is nested too deeply to read") from None
        except (SyntaxError, OverflowError) as error:
            raise InputError(f"{text[:200]!r} is not arithmetic: {error.args[0]}") from None

    def _check(self, node: ast.AST) -> int:
        if isinstance(node, ast.Name):
            self.names.add(node.id)
            return 1
        if isinstance(node, ast.Constant) and type(node.value) in (int, float):
            node.value = float(node.value)  # type: ignore[arg-type]
            return 1
        return 1 + max(self._check(child) for child in _split(node)[1])

    def require(self, known: Iterable[str]) -> None:
        """Refuse the expression if it uses a name outside `known`."""
        allowed = [*known, *CONSTANTS]
        for name in sorted(self.names.difference(allowed)):
            raise unknown("name", name, allowed)

    def substitute(self, values: Mapping[str, float]) -> str:
        """The expression's text in a standard form, with `values` written in."""
        tree = copy.deepcopy(self._tree)
        return ast.unparse(_Substitution(values).visit(tree))

    def __call__(self, values: Mapping[str, Any]) -> Any:
        with np.errstate(all="ignore"):
            return _evaluate(self._tree, {**CONSTANTS, **values})


parse = functools.lru_cache(maxsize=1024)(Expression)


class _Substitution(ast.NodeTransformer):
    def __init__(self, values: Mapping[str, float]) -> None:
        self.values = values

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id not in self.values:
            return node
        value = float(self.values[node.id])
        return ast.UnaryOp(ast.USub(), ast.Constant(-value)) if value < 0 else ast.Constant(value)


def _split(node: ast.AST) -> tuple[Callable[..., Any], list[ast.expr]]:
    """A node's operation and operands."""
    if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        return _OPERATORS[type(node.op)], [node.left, node.right]
    if isinstance(node, ast.UnaryOp) and type(node.op) in _OPERATORS:
        return _OPERATORS[type(node.op)], [node.operand]
    if isinstance(node, ast.Compare) and len(node.ops) == 1 and type(node.ops[0]) in _OPERATORS:
        return _OPERATORS[type(node.ops[0])], [node.left, *node.comparators]
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords:
        function = pick("function", node.func.id, _FUNCTIONS)
        if len(node.args) != function.nin:
            raise InputError(f"{node.func.id} takes {function.nin} argument(s), not {len(node.args)}")
        return function, node.args
    power = isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitXor)
    remedy = "write ** for a power" if power else "use numbers, names, + - * / ** % < > and functions"
    raise InputError(f"{ast.unparse(node)[:200]!r} is not arithmetic: {remedy}")


def _evaluate(node: ast.AST, values: Mapping[str, Any]) -> Any:
    if isinstance(node, ast.Constant):
        return np.float64(node.value)  # type: ignore[arg-type]
    if isinstance(node, ast.Name):
        return np.asarray(values[node.id], dtype=float)
    operation, operands = _split(node)
    return operation(*(_evaluate(operand, values) for operand in operands))

"""A digest of the source of a user's function or class, and of whatever that uses in the user's own modules.

It is made from the files' syntax, so comments, docstrings, layout and unrelated definitions play no part.
"""

import ast
import functools
import sys
import sysconfig
import tokenize
from collections.abc import Callable, Iterator
from importlib import import_module, util
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from pointproc._support.frozen import fingerprint
from pointproc._support.loading import split_path
from pointproc._support.parsing import parse_module

_LIBRARIES = ("pointproc", "sklearn", "scipy", "numpy")  # a store records their versions instead
_REMEMBERED = 1024  # parsed modules, and statements: a worker takes the digests again for each task
_WHOLE = "*"  # stands for every name of a module
_INERT_DECORATORS = ("dataclass", "cache", "lru_cache", "jit", "njit", "vectorize")
_BY_TEXT = {"globals", "eval", "exec", "__name__"}  # through these, code can reach any name
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)

Reader = Callable[[str, str], str]  # from a module's name and file to its text


def is_installed(file: str) -> bool:
    """Whether a file belongs to Python or to an installed package."""
    path = Path(file)
    is_packaged = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return is_packaged or path.is_relative_to(sysconfig.get_path("stdlib"))


def _as_on_disk(module: str, file: str) -> str:
    with tokenize.open(file) as opened:
        return opened.read()


_first_read: dict[str, tuple[ModuleSpec | None, str]] = {}


def _as_loaded(module: str, file: str) -> str:
    """The text when this process first met the module. Reloading gives a module a new spec."""
    spec = getattr(sys.modules.get(module), "__spec__", None)
    if spec is None or _first_read.get(module, (None,))[0] is not spec:
        _first_read[module] = spec, _as_on_disk(module, file)
    return _first_read[module][1]


def _file_of(module: str) -> str | None:
    """A module's source file, found without importing it."""
    if module in sys.modules:
        file = getattr(sys.modules[module], "__file__", None)
    else:
        spec = None
        for name in module.split("."):
            spec = PathFinder.find_spec(name, list(spec.submodule_search_locations or ()) if spec else None)
            if spec is None:
                return None
        file = spec and spec.origin
    return file if file and file.endswith(".py") and Path(file).is_file() else None


@functools.lru_cache(maxsize=64)
@functools.lru_cache(maxsize=_REMEMBERED)
def _statements(text: str) -> list[tuple[ast.stmt, set[str]]]:
    """A module's, each with the names that it changes."""
    statements = _one_by_one(_without_docstrings(parse_module(text)))
    return [(item, {_WHOLE} if _may_change_anything(item) else _changed_by(item)) for item in statements]


_text_of = functools.lru_cache(maxsize=_REMEMBERED)(ast.unparse)


def _without_docstrings(tree: ast.Module) -> ast.Module:
    for node in ast.walk(tree):
        if isinstance(node, (ast.Module, *_DEFINITIONS)) and ast.get_docstring(node) is not None:
            del node.body[0]
    return tree


def _root_name(node: ast.AST) -> str:
    """The ``a`` of ``a.b[c]``."""
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return node.id if isinstance(node, ast.Name) else ""


def _changed_by(statement: ast.stmt) -> set[str]:
    """The names that a module's statement binds, or whose objects it alters."""
    if isinstance(statement, _DEFINITIONS):
        return {statement.name}
    names = set()
    for node in ast.walk(statement):
        if isinstance(node, _DEFINITIONS):
            names.add(node.name)
        elif isinstance(node, ast.alias):
            names.add(node.asname or node.name.partition(".")[0])
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            names.add(_root_name(node))
    return names


def _may_change_anything(statement: ast.stmt) -> bool:
    """Whether it acts through a call or a decorator, or alters an object that could have other names."""
    if isinstance(statement, _DEFINITIONS):
        decorators = (ast.unparse(getattr(item, "func", item)) for item in statement.decorator_list)
        return any(name.rpartition(".")[2] not in _INERT_DECORATORS for name in decorators)
    for node in ast.walk(statement):
        is_bare_call = isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)
        is_altered = isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store)
        if is_bare_call or (is_altered and getattr(node, "attr", "") != "revision"):
            return True
    return False


def _one_by_one(tree: ast.Module) -> Iterator[ast.stmt]:
    """The statements that run on import, with each imported name in one of its own."""
    for statement in tree.body:
        if isinstance(statement, ast.Import):
            yield from (ast.Import([alias]) for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            yield from (
                ast.ImportFrom(statement.module, [alias], statement.level) for alias in statement.names
            )
        elif not (isinstance(statement, ast.If) and ast.unparse(statement.test) == "__name__ == '__main__'"):
            yield statement


def _imported(statement: ast.stmt, package: str) -> Iterator[tuple[str, str]]:
    """The module and the name of all that is imported within a statement."""
    for node in ast.walk(statement):
        if isinstance(node, ast.Import):
            yield from ((alias.name, _WHOLE) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            module = util.resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                yield module, alias.name
                yield f"{module}.{alias.name}", _WHOLE


def source_digest(path: str, *, as_loaded: bool = False) -> str:
    """That of ``module:name``, as it is on disk or `as_loaded` here; empty if there is no source to read."""
    first = split_path(path)
    home = first[0].partition(".")[0]
    if home in _LIBRARIES:
        return ""
    import_module(first[0])
    read: Reader = _as_loaded if as_loaded else _as_on_disk
    parsed: dict[str, list[tuple[ast.stmt, set[str]]]] = {}
    used: set[tuple[str, int]] = set()
    waiting = [first]
    while waiting:
        module, name = waiting.pop()
        name = _WHOLE if name in _BY_TEXT else name
        top = module.partition(".")[0]
        file = None if top in _LIBRARIES else _file_of(module)
        if file is None or (top != home and is_installed(file)):
            continue
        if module not in parsed:
            parsed[module] = _statements(read(module, file))
        package = module if Path(file).stem == "__init__" else module.rpartition(".")[0]
        for position, (statement, changed) in enumerate(parsed[module]):
            if (module, position) not in used and (name == _WHOLE or {name, _WHOLE} & changed):
                used.add((module, position))
                waiting += [(module, node.id) for node in ast.walk(statement) if isinstance(node, ast.Name)]
                waiting += _imported(statement, package)
    texts = [_text_of(parsed[module][position][0]) for module, position in sorted(used)]
    return fingerprint(texts) if texts else ""

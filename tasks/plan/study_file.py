"""Reading a study's YAML, and changing it from the command line."""

import logging
import re
from collections.abc import Iterable
from typing import Any, ClassVar

import yaml

from pointproc._support.errors import InputError, unknown
from pointproc._support.expressions import normal_name
from pointproc._support.limits import check_limit
from pointproc._support.types import Json
from pointproc.storage.tables.formats.text import FALLBACK, decode, detect_encoding

_LIST_KEYS = ("grid", "classes")


class _Loader(yaml.SafeLoader):
    """YAML 1.2's scalars, so ``1e3`` is a number and ``no`` is text; a repeated key is refused."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if key.tag == "tag:yaml.org,2002:null":  # a scenario or an option may well be called null
                key.tag = "tag:yaml.org,2002:str"
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if normal_name(key.value) in seen:
                    raise InputError(f"line {key.start_mark.line + 1}: {key.value!r} is given twice")
                seen.add(normal_name(key.value))
        return super().construct_mapping(node, deep)


for _tag, _pattern in {
    "null": r"~|null|",
    "bool": r"true|false",
    "int": r"[-+]?\d[\d_]*",
    "float": r"[-+]?((\d[\d_]*\.?\d*|\.\d+)(e[-+]?\d+)?|\.inf)",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(
        f"tag:yaml.org,2002:{_tag}", re.compile(f"^({_pattern})$", re.IGNORECASE), None
    )
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value.replace("_", "")))


def _expanded_aliases(text: str) -> int:
    """How many aliases there are once every alias within an alias is counted too."""
    inside: dict[str, int] = {}
    open_nodes: list[tuple[str | None, int]] = []
    total = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append((event.anchor, total))
            check_limit("DEPTH", len(open_nodes))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_nodes.pop()
            inside[anchor or ""] = total - before
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in open_nodes):
                raise InputError(f"the alias *{event.anchor} stands inside its own anchor")
            total += 1 + inside.get(event.anchor or "", 0)
    return total


def parse_yaml(text: str) -> Any:
    """Plain data from YAML."""
    try:
        check_limit("ALIASES", _expanded_aliases(text))
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{line}this is not valid YAML: {error.problem}") from None
    except yaml.YAMLError as error:
        raise InputError(f"this is not valid YAML: {error}") from None


def parse_study(data: bytes) -> Json:
    """The mapping in a study file."""
    if detect_encoding(data, None) == FALLBACK:
        logging.getLogger("pointproc").warning("the study is not UTF-8, and was read as Windows-1252")
    text = decode(data, None).replace("\u00a0", " ")
    study = parse_yaml(text.translate({0x201C: '"', 0x201D: '"', 0x2018: "'", 0x2019: "'"}))
    if not isinstance(study, dict):
        raise InputError("a study is a mapping with keys such as window, processes and methods")
    return study


def parse_options(flag: str, words: Iterable[str]) -> Json:
    """The mapping that a repeated ``KEY=VALUE`` option gives; each value is YAML."""
    options = {}
    for word in words:
        key, equals, text = word.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} {word}: write KEY=VALUE")
        options[key.strip()] = parse_yaml(text)
    return options


def apply_settings(study: Json, settings: Iterable[str]) -> Json:
    """Apply ``KEY=VALUE`` changes. A key is a dotted path, or the bare name of a grid or class parameter."""
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting}: write KEY=VALUE, as in replications=20 or T=1,5,20")
        path = [normal_name(part) for part in key.split(".")]
        axes = {
            normal_name(str(name)): section
            for section in _LIST_KEYS
            if isinstance(study.get(section), dict)
            for name in study[section]
        }
        if len(path) == 1 and path[0] in axes:
            path.insert(0, axes[path[0]])
        elif path[0] not in _study_keys():
            raise unknown("key for --set", path[0], [*_study_keys(), *axes])
        listed = path == ["methods"] or (len(path) == 2 and path[0] in _LIST_KEYS)
        study = _with(
            study, path, parse_yaml(f"[{text}]" if listed and not text.strip().startswith("[") else text)
        )
    return study


def _study_keys() -> list[str]:
    from pointproc.tasks.plan.schema import StudyFile

    return list(StudyFile.model_fields)


def _with(node: Any, path: list[str], value: Any) -> Any:
    """A copy of `node` with `value` at `path`; aliases of the original are not touched."""
    if not path:
        return value
    if isinstance(node, list) and path[0].isdigit() and int(path[0]) < len(node):
        return [_with(item, path[1:], value) if i == int(path[0]) else item for i, item in enumerate(node)]
    if node is not None and not isinstance(node, dict):
        raise InputError(f"--set cannot reach {path[0]!r} inside {node!r}")
    node = node or {}
    key = next((key for key in node if normal_name(str(key)) == path[0]), path[0])
    return {**node, key: _with(node.get(key), path[1:], value)}

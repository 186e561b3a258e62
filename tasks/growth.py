"""Growing a store's study: more replications, grid values and methods."""

import json
from typing import Any

from pointproc._types import Spec
from pointproc.errors import InputError
from pointproc.storage.layout import grid_of
from pointproc.tasks.study import check_size, in_order, json_ready

_FREE = ("name", "description", "replications", "target_se", "max_replications", "keep", "grid", "methods")
_ABSENT = object()


def grow(stored: Spec, study: Spec, url: str) -> Spec:
    """The study that covers both. Any other difference would change finished results, and is refused."""
    if ("data" in stored) != ("data" in study):
        made = "`evaluate`" if "data" in stored else "`run`"
        raise InputError(f"{url} was made by {made}; choose another --out")
    old, new = _fixed(stored), _fixed(study)
    methods = {method["name"]: method for method in stored["methods"]}
    for method in study["methods"]:
        old[f"methods.{method['name']}"] = methods.setdefault(method["name"], method)
        new[f"methods.{method['name']}"] = method
    if difference := _difference(old, new, ""):
        raise InputError(f"the study conflicts with the store at {url}: {difference}. Choose another --out")
    grown = {**study, "methods": list(methods.values())}
    grown["replications"] = max(stored["replications"], study["replications"])
    if "grid" in stored:
        added = grid_of(study)
        merged = {
            name: in_order(list(dict.fromkeys(values + added[name])))
            for name, values in grid_of(stored).items()
        }
        grown["grid"] = json_ready(merged)
    check_size(grown)
    return grown


def _fixed(study: Spec) -> Spec:
    fixed = {key: value for key, value in study.items() if key not in _FREE}
    if "data" in fixed:
        fixed["data"] = {
            key: fixed["data"][key] for key in ("labels", "splits", "patterns", "window", "digest")
        }
    return fixed | {
        "the grid's parameters": sorted(study.get("grid", ())),
        "the classes": list(study.get("processes", ())),
    }


def _difference(old: Any, new: Any, path: str) -> str:
    """The first place where two studies differ, in words."""
    if isinstance(old, dict) and isinstance(new, dict):
        found = (
            _difference(old.get(k, _ABSENT), new.get(k, _ABSENT), f"{path}.{k}".lstrip("."))
            for k in old | new
        )
        return next(filter(None, found), "")
    if old == new or (
        isinstance(old, str) and isinstance(new, str) and old.replace(" ", "") == new.replace(" ", "")
    ):
        return ""
    was, now = ("not set" if v is _ABSENT else json.dumps(v, ensure_ascii=False)[:200] for v in (old, new))
    return f"{path} is {was} there and {now} here"

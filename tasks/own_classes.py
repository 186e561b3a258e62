"""A user's own processes and methods, which a study names by import path."""

import sys
from pathlib import Path
from typing import Any

from pointproc._types import Spec
from pointproc.specs import is_import_path


def own_classes(study: Spec) -> list[str]:
    """The import paths in a study."""

    def types(value: Any) -> list[Any]:
        if isinstance(value, dict):
            return [value.get("type"), *types(list(value.values()))]
        return [found for item in value for found in types(item)] if isinstance(value, list) else []

    named = types([study.get(key) for key in ("process", "processes", "methods")])
    return list(dict.fromkeys(filter(is_import_path, named)))


def allow_imports(study: Spec, *folders: Path) -> None:
    """If a study names such a class, search these folders and the current one, after installed packages."""
    if own_classes(study):
        sys.path += [
            name for folder in (*folders, Path.cwd()) if (name := str(folder.resolve())) not in sys.path
        ]

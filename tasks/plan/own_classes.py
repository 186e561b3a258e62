"""A user's own processes and methods, which a study names by import path."""

import sys
from pathlib import Path

from pointproc._support.loading import is_import_path
from pointproc.study.definition import Study


def own_classes(study: Study) -> list[str]:
    """The import paths in a study."""
    named = [*study.process_types, *(method.type for method in study.methods)]
    return list(dict.fromkeys(filter(is_import_path, named)))


def allow_imports(study: Study, *folders: Path) -> None:
    """If a study names such a class, search these folders and the current one, after installed packages."""
    if own_classes(study):
        sys.path += [
            name for folder in (*folders, Path.cwd()) if (name := str(folder.resolve())) not in sys.path
        ]

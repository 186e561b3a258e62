"""A user's own processes and methods, which a study names by import path."""

import sys
from pathlib import Path

from pointproc._support.given import given_objects
from pointproc._support.loading import is_import_path
from pointproc._support.object_digest import object_digest
from pointproc._support.source_digest import source_digest
from pointproc.study.definition import Study


def own_paths(study: Study) -> list[str]:
    """The import paths in a study."""
    named = [*study.process_types, *(method.type for method in study.methods)]
    return list(dict.fromkeys(filter(is_import_path, named)))


def allow_imports(study: Study, *folders: Path) -> None:
    """If a study names such code, search these folders and the current one, after installed packages."""
    if own_paths(study):
        sys.path += [
            name for folder in (*folders, Path.cwd()) if (name := str(folder.resolve())) not in sys.path
        ]


def code_digest(path: str) -> str:
    """What stands for the code at a path, as it is now; empty if that cannot be known."""
    return object_digest(given_objects()[path]) if path in given_objects() else source_digest(path)


def source_name(path: str, revision: int) -> str:
    """What a store files that digest under."""
    return f"{path} {revision}"

"""The ``--plot`` option."""

import logging
from pathlib import Path
from typing import Any

from pointproc._support.errors import InputError
from pointproc.storage.folders.files import replacing

logger = logging.getLogger("pointproc")
_PICTURES = (".png", ".svg", ".pdf")


def check_picture(path: str | None) -> None:
    if path and Path(path).suffix.lower() not in _PICTURES:
        raise InputError(f"--plot {path} must end in {', '.join(_PICTURES)}")


def save_picture(figure: Any, path: str) -> None:
    from pointproc.plots.glyphs import take_key

    with replacing(path) as scratch:
        figure.savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=130)
    logger.info("figure: %s", f"{path} {take_key()}".strip())

"""The ``pointproc`` command. Only the parser loads at first, so help is instant."""

import contextlib
import gc
import logging
import os
import sys
import threading
import warnings
from collections.abc import Callable
from importlib import import_module
from types import ModuleType

from pointproc._support.compiling import telling_of_compiling
from pointproc._support.errors import InputError, RunError
from pointproc._support.loading import import_for_good
from pointproc.flows.cli.parser import parse_arguments
from pointproc.flows.cli.progress import progress_display
from pointproc.flows.present.escaping import printable
from pointproc.tasks.cluster.signals import signals_raising

_NOISY = (
    "distributed",
    "distributed.client",
    "tornado",
    "asyncio",
    "matplotlib",
    "bokeh",
    "concurrent.futures",
)
_COMPILING = "compiling for this machine; that takes some seconds, and is kept for later runs"
_INTERRUPTED = 130
_EXIT_SECONDS = 3
_SELDOM = 200_000  # new objects between collections


def _say(text: str) -> None:
    with contextlib.suppress(OSError):  # the terminal may have hung up
        sys.stderr.write(f"{printable(text)}\n")  # at once, since other threads write too


class _Notes(logging.Handler):
    """Notes and warnings on standard error, as the progress display has redirected it."""

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        _say(f"warning: {text}" if record.levelno > logging.INFO else text)


def _quieten() -> None:
    """Show our own notes, and no library's."""
    ours = logging.getLogger("pointproc")
    ours.handlers = [_Notes()]
    ours.propagate = False
    ours.setLevel(logging.INFO)
    if os.environ.get("POINTPROC_DEBUG"):
        return
    warnings.simplefilter("ignore")
    os.environ.setdefault("PYTHONWARNINGS", "ignore")
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    os.environ.setdefault(
        "DASK_LOGGING", str(dict.fromkeys(_NOISY, "critical"))
    )  # Dask resets levels at import
    for name in _NOISY:
        logging.getLogger(name).setLevel(logging.CRITICAL)


def _fail(code: int, message: object) -> int:
    if os.environ.get("POINTPROC_DEBUG"):
        raise
    _say(f"error: {message}")
    return code


def _explained(error: Exception) -> str:
    """What to say of an error that no check foresaw."""
    if isinstance(error, UnicodeEncodeError) and (encoding := sys.getfilesystemencoding()) != "utf-8":
        letters = error.object[error.start : error.end]
        return f"the locale's encoding, {encoding}, lacks {letters!r}; set PYTHONUTF8=1 and run this again"
    return f"unexpected {type(error).__name__}: {error}. Set POINTPROC_DEBUG=1 to see where"


def main(argv: list[str] | None = None) -> int:
    """Run a command. Returns 0 if it is complete, 1 if it failed or is incomplete, and 2 for bad input."""
    return _run(sys.argv[1:] if argv is None else argv, import_module)


def _open_streams() -> None:
    """As UTF-8. Python gives None for one that the shell has closed."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115  (it lasts as long as the process)
        getattr(sys, name).reconfigure(encoding="utf-8", errors="backslashreplace")


def _run(argv: list[str], load: Callable[[str], ModuleType]) -> int:
    _open_streams()
    arguments = parse_arguments(argv)
    _quieten()
    module, _, function = arguments.handler.partition(":")
    try:
        with (
            signals_raising(KeyboardInterrupt),
            progress_display() as arguments.display,
            telling_of_compiling(lambda: _say(_COMPILING)),
        ):
            code = getattr(load(f"{__name__}.{module}"), function)(arguments) or 0
        sys.stdout.flush()
    except InputError as error:
        return _fail(2, error)
    except RunError as error:
        return _fail(1, error)
    except BrokenPipeError:  # as in `pointproc show … | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        mistaken = isinstance(
            error, FileNotFoundError | NotADirectoryError | IsADirectoryError | FileExistsError
        )
        message = f"{error.strerror}: {error.filename}" if error.filename else error
        return _fail(2 if mistaken else 1, message)
    except MemoryError:
        return _fail(1, "out of memory")
    except KeyboardInterrupt:
        return _fail(_INTERRUPTED, "interrupted; finished work is kept")
    except Exception as error:
        return _fail(1, _explained(error))
    return int(code)


def script() -> int:
    """`main` in a process of its own, which starts and ends as soon as it can."""
    gc.set_threshold(_SELDOM)  # or a fifth of the libraries' loading goes on collecting
    code = _run(sys.argv[1:], import_for_good)
    gc.freeze()
    # At exit Prefect tries for minutes to reach a server that has died.
    last_resort = threading.Timer(_EXIT_SECONDS, os._exit, [code])
    last_resort.daemon = True
    last_resort.start()
    return code

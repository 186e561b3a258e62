"""Trying again after an I/O error that may pass."""

import errno
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

PAUSES = (0.1, 0.5, 2.0, 5.0)
_LASTING = (FileNotFoundError, FileExistsError, PermissionError, NotADirectoryError, IsADirectoryError)
_LASTING_CODES = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG, errno.ENAMETOOLONG)


def may_pass(error: OSError) -> bool:
    return not isinstance(error, _LASTING) and error.errno not in _LASTING_CODES


def retried(action: Callable[[], T], worth_it: Callable[[OSError], bool] = may_pass) -> T:
    """Run `action`, and again after a pause if it meets such an error."""
    for pause in PAUSES:
        try:
            return action()
        except OSError as error:
            if not worth_it(error):
                raise
        time.sleep(pause)
    return action()

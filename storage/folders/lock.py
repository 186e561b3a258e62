"""One run at a time writes a store."""

import contextlib
import errno
import os
from collections.abc import Iterator

from pointproc._support.errors import RunError
from pointproc.storage.folders.disk import LocalFolder
from pointproc.storage.folders.files import Folder
from pointproc.storage.folders.lease import LOCK, lease

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EINVAL)


def _honours_locks(folder: LocalFolder) -> bool:
    """Some Lustre, NFS and FUSE mounts do not."""
    if os.name != "posix":
        return True
    import fcntl

    with open(folder.path / LOCK, "ab") as stream:
        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_LOCKS
    return True


@contextlib.contextmanager
def _file_lock(folder: LocalFolder) -> Iterator[None]:
    from filelock import FileLock, Timeout

    try:
        held = FileLock(folder.path / LOCK, thread_local=False).acquire(timeout=0.5)
    except Timeout:
        raise RunError(
            f"another run is writing {folder.url}; wait for it to end, or choose another --out"
        ) from None
    with held:
        yield None


@contextlib.contextmanager
def exclusive(folder: Folder) -> Iterator[str | None]:
    """Hold the folder, or raise RunError. A killed holder's claim lapses by itself.

    Yields the lease's token, or None if the file system's own lock serves.
    """
    if isinstance(folder, LocalFolder):
        folder.path.mkdir(parents=True, exist_ok=True)
    with (
        _file_lock(folder)
        if isinstance(folder, LocalFolder) and _honours_locks(folder)
        else lease(folder) as token
    ):
        yield token

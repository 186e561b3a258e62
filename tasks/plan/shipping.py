"""What a task must know of the user's own code."""

from __future__ import annotations

import contextlib
import pickle
from collections.abc import Iterator
from dataclasses import dataclass

from pointproc._support.errors import InputError, RunError
from pointproc._support.given import given_objects, giving
from pointproc._support.source_digest import source_digest
from pointproc.storage.store.layout import Layout
from pointproc.study.own_code import source_name

_STALE = "a worker has another version of {} than this run; if it has been edited, restart the workers"


@dataclass(frozen=True)
class Shipment:
    """The digest that each import path must have on a worker, and the objects that it cannot import."""

    digests: tuple[tuple[str, str], ...] = ()
    objects: bytes = b""

    @classmethod
    def of(cls, layout: Layout) -> Shipment:
        given = given_objects()
        digests = {
            part.name: layout.sources[source_name(part.name, revision)]
            for part, revision in layout.revisions.numbers.items()
            if part.is_code and source_name(part.name, revision) in layout.sources and part.name not in given
        }
        return cls(tuple(digests.items()), pickled_objects() if given else b"")

    @contextlib.contextmanager
    def unpacked(self) -> Iterator[None]:
        for path, digest in self.digests:
            if source_digest(path, as_loaded=True) not in (digest, ""):
                raise RunError(_STALE.format(path))
        with giving(pickle.loads(self.objects) if self.objects else {}):
            yield


def pickled_objects() -> bytes:
    """The given objects, by value."""
    import cloudpickle

    try:
        return cloudpickle.dumps(dict(given_objects()))
    except Exception as error:  # a user's object can refuse in any way
        raise InputError(f"the study's objects cannot be sent to the workers: {error}") from None

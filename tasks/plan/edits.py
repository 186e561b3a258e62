"""Noticing that a user's code has been edited since a store's scores came from it."""

from dataclasses import replace

from pointproc._support.errors import InputError, located
from pointproc._support.frozen import freeze
from pointproc._support.given import SESSION, given_objects
from pointproc._support.loading import is_import_path, load_object, split_path
from pointproc._support.source_digest import source_digest
from pointproc.storage.folders.files import Folder
from pointproc.storage.store.layout import Kind, Layout
from pointproc.storage.store.ledger import Ledger
from pointproc.study.own_code import code_digest, source_name
from pointproc.study.revisions import Part, Role


def _has_work_from(part: Part, revision: int, stored: Layout, ledger: Ledger) -> bool:
    """Whether the store holds anything that the code made at that revision."""
    for layout in (stored, *stored.superseded):
        if layout.revisions.numbers.get(part) != revision:
            continue
        for scene, keys in zip(layout.scenes, layout.scores, strict=True):
            own = [
                key
                for key, method in zip(keys, layout.study.methods, strict=True)
                if method.type == part.name
            ]
            scored = ledger.keys(Kind.SCORES, scene)
            if part.role is Role.SAMPLER and (scored or ledger.keys(Kind.PATTERNS, scene)):
                return True
            if not set(own).isdisjoint(scored):
                return True
    return False


def _refusal(part: Part, revision: int, stored: Layout, url: str) -> InputError:
    name = split_path(part.name)[1]
    statement = f"{name}.revision = {revision + 1}"
    if part.name.startswith(f"{SESSION}:"):
        raising = f"give it the attribute `revision = {revision + 1}`"
    elif isinstance(load_object("code", part.name, {}), type):
        raising = f"put `revision = {revision + 1}` in the class"
    else:
        raising = f"put `{statement}` after the function"
    other = (
        "choose another --out"
        if stored.study.observed
        else "run with --accept-edits (in Python, accept_edits=True)"
    )
    edited = part.name.removeprefix(f"{SESSION}:")
    return InputError(
        f"{edited} has been edited since {url} was computed with it, and old and new results must not be "
        f"mixed. If the edit can change them, {raising}, and they are recomputed. If it cannot, {other}"
    )


def with_sources(layout: Layout, stored: Layout | None, folder: Folder, accept_edits: bool = False) -> Layout:
    """The layout with digests of the user's code. Code that the store knew otherwise is refused."""
    sources = dict(stored.sources) if stored else {}
    for part, revision in layout.revisions.numbers.items():
        with located(part.name.removeprefix(f"{SESSION}:")):
            digest = code_digest(part.name) if part.is_code and is_import_path(part.name) else ""
        if not digest:
            continue
        if part.name not in given_objects() and digest != source_digest(part.name, as_loaded=True):
            raise InputError(
                f"{part.name} has been edited since Python imported it; reload it, or start again"
            )
        name = source_name(part.name, revision)
        if stored and sources.get(name, digest) != digest and not accept_edits:
            ledger = Ledger.read(folder, [Kind.PATTERNS, Kind.SCORES])
            if _has_work_from(part, revision, stored, ledger):
                raise _refusal(part, revision, stored, folder.url)
        sources[name] = digest
    return replace(layout, sources=freeze(sources))

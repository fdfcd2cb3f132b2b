"""The JSON report as objects. Pickles refer to these classes by this module's name."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeVar

from ._command import StrPath, call

_Record = TypeVar("_Record")


@dataclass(frozen=True)
class Summary:
    """Counts of objects. The last three are the verdicts, and add up to `unreachable`."""

    objects: int = 0
    tracked: int = 0
    unreachable: int = 0
    collectable: int = 0
    resurrectable: int = 0
    uncollectable: int = 0


@dataclass(frozen=True)
class Hop:
    """A step of a path: `edge` is the reference that leaves an object of `type`.

    `label`, `file` and `line` say which function, frame, class or module it is.
    """

    type: str
    edge: str
    label: str | None = None
    file: str | None = None
    line: int | None = None


@dataclass(frozen=True)
class Site:
    """A line that `keeps` the reference at fault, `allocates` the objects, or `waits`.

    `own` is true for the user's code, and a library's line has a `package` instead. `text` is the
    source line, if the file can be read and has not changed. `basis` is `proved`, `observed` or
    `guessed`.
    """

    role: str
    file: str = ""
    line: int = 0
    function: str = ""
    own: bool = False
    text: str | None = None
    package: str | None = None
    certain: bool = True
    basis: str = "guessed"


@dataclass(frozen=True)
class Memory:
    """Resident bytes. The other fields add up to `rss`."""

    rss: int = 0
    objects: int = 0
    native_owned: int = 0
    native_other: int = 0
    pymalloc_free: int = 0
    malloc_free: int = 0
    files: int = 0
    stacks: int = 0
    unknown: int = 0


@dataclass(frozen=True)
class Cause:
    """Explains a `share` of the memory. If it is also a finding, their fingerprints are equal."""

    kind: str
    fingerprint: str
    title: str
    help: str
    bytes: int
    native_bytes: int
    share: float
    sites: tuple[Site, ...]


@dataclass(frozen=True)
class Finding:
    """One problem in the code, which may have many `instances`.

    `path` goes once around the cycle, or from a root to what grew. Removing the references in `cut`
    frees it. `status` is `new`, `known` (in the baseline) or `ignored`, and `at_fault` means that
    it failed the gate. `bytes` includes `native_bytes`. A library's finding has a `package`.
    """

    kind: str
    fingerprint: str
    instances: int
    objects: int
    bytes: int
    types: dict[str, int]
    path: tuple[Hop, ...]
    cut: tuple[Hop, ...]
    title: str = ""
    help: str = ""
    status: str = "new"
    at_fault: bool = False
    file: str | None = None
    line: int | None = None
    native_bytes: int = 0
    sites: tuple[Site, ...] = ()
    package: str | None = None
    harmless: bool = False


@dataclass(frozen=True)
class GarbageObject:
    """An unreachable object. `finalizer` is true if its own finalizer has yet to run."""

    id: int
    type: str
    verdict: Literal["collectable", "resurrectable", "uncollectable"]
    finalizer: bool = False


@dataclass(frozen=True)
class Saving:
    """A change that keeps the data and would lower RSS by about `bytes`. `help` says what it is."""

    kind: str
    bytes: int
    title: str
    help: str
    holder: str
    sites: tuple[Site, ...]


@dataclass(frozen=True)
class Package:
    """The resident bytes of a package. A name in parentheses is memory that belongs to none."""

    package: str
    bytes: int
    object_bytes: int
    code_bytes: int
    native_bytes: int
    library_bytes: int
    own: bool
    imported_by: tuple[str, ...]


@dataclass(frozen=True)
class CollectionShare:
    """The part of a full collection that is spent on what one holder keeps."""

    holder: str
    objects: int
    milliseconds: float


@dataclass(frozen=True)
class Collection:
    """An estimate of how long a full collection takes."""

    milliseconds: float = 0.0
    objects: int = 0
    holders: tuple[CollectionShare, ...] = ()
    advice: tuple[str, ...] = ()


@dataclass(frozen=True)
class Report:
    """`findings` is sorted largest first. `startup` has the findings from start-up and imports.

    If `partial` is true, the dump does not cover the whole heap, and `warnings` says why.
    """

    summary: Summary
    findings: tuple[Finding, ...]
    startup: tuple[Finding, ...]
    warnings: tuple[str, ...]
    partial: bool
    garbage: tuple[GarbageObject, ...] = field(repr=False)
    causes: tuple[Cause, ...] = ()
    memory: Memory = Memory()
    savings: tuple[Saving, ...] = ()
    packages: tuple[Package, ...] = field(default=(), repr=False)
    collection: Collection = Collection()


def analyze(path: StrPath, *, generation: int = 2, objects: bool = False) -> Report:
    """Collect a dump or a core file as `gc.collect(generation)` would, and report on its garbage.

    `objects=True` fills `Report.garbage`, in the order of `gc.garbage`. Raises AnalysisError if the
    file cannot be read.
    """
    command = ["analyze", os.path.abspath(path), f"--generation={generation}", "--format=json"]
    return to_report(json.loads(call([*command, "--size"] + ["--objects"] * objects)))


def to_report(data: dict[str, Any]) -> Report:
    return Report(
        summary=_build(Summary, data["summary"]),
        findings=tuple(map(_to_finding, data["findings"])),
        startup=tuple(map(_to_finding, data["startup"])),
        warnings=(*data["warnings"], *(caveat["text"] for caveat in data["caveats"])),
        partial=data["partial"],
        garbage=tuple(_build(GarbageObject, item) for item in data.get("garbage", ())),
        causes=tuple(_build(Cause, _with_sites(cause)) for cause in data.get("causes", ())),
        memory=_build(Memory, data.get("memory", {})),
        savings=tuple(_build(Saving, _with_sites(saving)) for saving in data.get("savings", ())),
        packages=tuple(map(_to_package, data.get("packages", ()))),
        collection=_to_collection(data.get("collection", {})),
    )


def _to_package(data: dict[str, Any]) -> Package:
    return _build(Package, {**data, "imported_by": tuple(data["imported_by"])})


def _to_collection(data: dict[str, Any]) -> Collection:
    holders = tuple(_build(CollectionShare, share) for share in data.get("holders", ()))
    return _build(Collection, {**data, "holders": holders, "advice": tuple(data.get("advice", ()))})


def _to_finding(data: dict[str, Any]) -> Finding:
    paths = {key: tuple(_build(Hop, hop) for hop in data.get(key, ())) for key in ("path", "cut")}
    return _build(Finding, {**_with_sites(data), **paths})


def _with_sites(data: dict[str, Any]) -> dict[str, Any]:
    return {**data, "sites": tuple(_build(Site, site) for site in data.get("sites", ()))}


def _build(kind: type[_Record], data: dict[str, Any]) -> _Record:
    known = fields(kind)  # type: ignore[arg-type]
    return kind(**{member.name: data[member.name] for member in known if member.name in data})

"""Fails each test that leaves garbage (--gcdump) or a significant leak (--gcdump-leaks)."""

from __future__ import annotations

import gc
import os
import re
import shlex
import warnings
import zlib
from collections.abc import Generator
from functools import partial
from pathlib import Path
from typing import Any

import pytest

from .._capture.import_marks import marks
from .._checks.block import TrackedBlock, track_block
from .._checks.c_library import Usage, usage
from .._checks.estimate import DEFAULT_MAX_BYTES, GarbageEstimate, may_hide_references
from .._command import AnalysisError
from .._command.gate import GARBAGE_KINDS, Gate, Json, garbage_command
from ._baseline import BaselineRecorder
from ._exemptions import exempt_unittest_fixtures, is_exempt, release_raises
from ._run_growth import RunGrowth
from ._small_cycles import name_cycle
from ._summary import ATTRIBUTE, Summary
from ._testing_libraries import TestingLibraries

_Wrapper = Generator[None, Any, Any]
_OUTCOME = pytest.StashKey[Json]()


class Checker:
    def __init__(self, config: pytest.Config, summary: Summary, every_test: bool) -> None:
        self._config = config
        self._every_test = every_test
        root = config.rootpath
        self._leaks_only = config.getoption("gcdump_leaks") and not config.getoption("gcdump")
        self._baseline = self._path_option("gcdump_baseline")
        self._folder = self._path_option("gcdump_dir") or (
            config.cache.mkdir("gcdump") if hasattr(config, "cache") else root / "gcdump-dumps"
        )
        self._libraries = TestingLibraries()
        self._default_gate = Gate(self._baseline, folder=root)
        target = self._path_option("gcdump_write_baseline")
        try:
            self._recorder = BaselineRecorder(config, summary, self._default_gate, target)
            self._settings = self._default_gate.settings(is_rewriting=target is not None)
        except (AnalysisError, OSError) as error:
            raise pytest.UsageError(str(error)) from None
        config.pluginmanager.register(self._recorder, "gcdump-baseline")
        if config.getoption("gcdump_leaks"):
            limit = self._settings.leak_growth
            growth = RunGrowth(config, summary, self._recorder, limit, self._libraries)
            config.pluginmanager.register(growth, "gcdump-growth")

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self) -> _Wrapper:
        """request.getfixturevalue() sets a fixture up in the middle of a test."""
        with marks:
            return (yield)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_logreport(self) -> _Wrapper:
        """A subtest is reported in the middle of its test."""
        with marks:
            return (yield)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> _Wrapper:
        with marks:
            report = yield
        if _OUTCOME in item.stash:
            setattr(report, ATTRIBUTE, item.stash[_OUTCOME])
            del item.stash[_OUTCOME]
        return report

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_call(self, item: pytest.Item) -> _Wrapper:
        __tracebackhide__ = True
        if not isinstance(item, pytest.Function) or not (gate := self._gate_for(item)):
            return (yield)
        # A bare marker forbids all cycles. A marker with ignore rules only adds those rules.
        marker = item.get_closest_marker("gcdump")
        is_strict = not self._leaks_only or (
            marker is not None and not marker.kwargs.keys() - {"enabled"}
        )
        if not is_strict:
            _empty_young_generation()
        start = usage()
        outcome: Json = {}
        with exempt_unittest_fixtures(item), track_block() as block:
            result = yield
            # A TestCase stores its failure or skip in the item instead of raising it.
            if not getattr(item, "_excinfo", None):
                try:
                    check = self._check_for_garbage if is_strict else self._check_for_leaks
                    outcome = check(item, block, gate, start)
                except AnalysisError as error:
                    outcome = {"headline": f"Could not analyze the test's garbage: {error}"}
        item.stash[_OUTCOME] = outcome
        if "headline" in outcome:
            if not is_strict:
                _collect_quietly()
            titles = [title for _, title, _ in outcome.get("faults", ())]
            pytest.fail("\n".join([outcome["headline"], *titles]), pytrace=False)
        return result

    def _gate_for(self, item: pytest.Item) -> Gate | None:
        marker = item.get_closest_marker("gcdump")
        if not marker:
            return self._default_gate if self._every_test else None
        try:
            return self._gate(*marker.args, **marker.kwargs)
        except TypeError as error:
            raise pytest.UsageError(f"{marker}: {error}") from None

    def _gate(self, enabled: bool = True, **ignores: Any) -> Gate | None:
        return Gate(self._baseline, folder=self._config.rootpath, **ignores) if enabled else None

    def _check_for_garbage(
        self, item: pytest.Function, block: TrackedBlock, gate: Gate, start: Usage
    ) -> Json:
        if not block.has_garbage():
            return {}
        garbage = self._libraries.remove_from(block.garbage())
        settings = self._settings
        full = settings.needs_sizes() or self._recorder.target is not None
        full = full and GarbageEstimate(garbage).may_hide_native_memory(start, settings.max_bytes)
        garbage.clear()
        return self._analyze(item, block, gate, settings.flags(GARBAGE_KINDS), full=full)

    def _check_for_leaks(
        self, item: pytest.Function, block: TrackedBlock, gate: Gate, start: Usage
    ) -> Json:
        garbage, kept = block.partition()
        may_be_hidden = may_hide_references(kept)
        kept.clear()
        release_raises(garbage)
        count = len(garbage)
        garbage = self._libraries.remove_from(garbage)
        has_libraries = len(garbage) < count
        name = name_cycle(garbage, partial(is_exempt, item))
        estimate = GarbageEstimate(garbage)
        garbage.clear()
        small = {"small": (name, estimate.bytes)} if name else {}
        settings = self._settings
        limit = DEFAULT_MAX_BYTES if settings.max_bytes is None else settings.max_bytes
        may_matter = name is not None and (
            estimate.has_resources
            or estimate.bytes >= limit * 3 // 4
            or (settings.max_objects is not None and estimate.objects > settings.max_objects // 2)
            or bool(settings.named(GARBAGE_KINDS))
        )
        full = name is not None and estimate.may_hide_native_memory(start, settings.max_bytes)
        if not (may_matter or may_be_hidden or full):
            return small
        outcome: Json = {}
        is_mixed = has_libraries and (may_matter or full)
        if may_be_hidden or not (full or is_mixed):
            outcome = self._analyze(item, block, gate, ["--leaks"], hidden=True)
        if (full or is_mixed) and not outcome:
            outcome = self._analyze(item, block, gate, ["--leaks"], full=full)
        # A large cycle that passed the gate is in the baseline or ignored.
        return outcome or (small if estimate.bytes < limit else {})

    def _collect_libraries(self, block: TrackedBlock) -> None:
        """Free the garbage of testing libraries, since exempting it would also exempt any cycle
        that it holds, such as one in the state machine of a Hypothesis test."""
        garbage = block.garbage()
        own = self._libraries.remove_from(garbage)
        if 0 < len(own) < len(garbage):
            garbage.clear()
            _collect_quietly()

    def _analyze(
        self,
        item: pytest.Function,
        block: TrackedBlock,
        gate: Gate,
        flags: list[str],
        full: bool = False,
        hidden: bool = False,
    ) -> Json:
        """With `hidden`, look for hidden cycles too, which needs a dump even without garbage."""
        if not hidden:
            self._collect_libraries(block)
        release_raises(block.garbage())
        garbage = block.garbage()
        # This list keeps the test machinery's objects alive, so that they don't count as garbage.
        exempt = self._libraries.objects_among(garbage)
        exempt += filter(partial(is_exempt, item), garbage)
        garbage.clear()
        if not hidden and not block.has_garbage():
            return {}
        dump = self._dump_path(item)
        generation = block.dump_garbage(dump, full)
        exempt.clear()
        command = garbage_command(dump, generation) + flags
        # A hidden cycle in a full dump could have come from any test.
        kinds = (*GARBAGE_KINDS, "hidden-cycle") if hidden and generation == 0 else GARBAGE_KINDS
        result = self._recorder.check(gate, command, kinds)
        if result.passed:
            os.remove(dump)
            return {}
        if not result.faults:
            return {"headline": f"The test left garbage.\n\n{result.describe()}"}
        faults = result.outermost_faults()
        return {
            "headline": _headline(faults) if "--leaks" in flags else "The test left garbage.",
            "faults": [
                (fault["fingerprint"], f"{fault['kind']}: {fault['title']}", fault["text"].rstrip())
                for fault in faults
            ],
            "hint": _hint(result.faults, dump),
        }

    def _dump_path(self, item: pytest.Item) -> str:
        name = re.sub(r"[^\w.]+", "-", item.name, flags=re.ASCII)[:80].strip("-")
        unique = zlib.crc32(item.nodeid.encode(errors="replace"))
        self._folder.mkdir(parents=True, exist_ok=True)
        return str(self._folder / f"{name}-{unique:08x}.gcdump")

    def _path_option(self, name: str) -> Path | None:
        value: str | None = self._config.getoption(name)
        return self._config.invocation_params.dir / value if value else None


def _empty_young_generation() -> None:
    """Replace the automatic collections that checks postpone, so that a check only has to look
    through the objects of its own test."""
    if gc.isenabled():
        gc.collect(1 if gc.get_count()[1] > gc.get_threshold()[1] else 0)


def _collect_quietly() -> None:
    """Collect now, or with `-W error` a file that this test leaked would fail a later test."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResourceWarning)
        gc.collect()


def _headline(faults: list[Json]) -> str:
    if any(finding["kind"] in ("hidden-cycle", "uncollectable") for finding in faults):
        return "The test left garbage that is never freed."
    if any(finding["open_files"] for finding in faults):
        return "The test left garbage that holds an open file or socket."
    if any(finding.get("pending_tasks") for finding in faults):
        return "The test left garbage that holds a pending task."
    return "The test left garbage beyond the limit."


def _hint(faults: list[Json], dump: str) -> str:
    names = [hop["type"] for fault in faults for hop in fault["path"]]
    names += [name for fault in faults for name in fault["types"]]
    best = max(names, key=lambda name: "." in name, default="TYPE")  # built-in types have no dot
    return f"For more details, run: {shlex.join(['gcdump', 'why', dump, best])}"

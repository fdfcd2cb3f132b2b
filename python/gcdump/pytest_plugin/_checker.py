"""Fails each test whose call phase leaves garbage, or with --gcdump-leaks, garbage that matters."""

from __future__ import annotations

import gc
import os
import re
import shlex
import warnings
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pytest

from .._capture.import_marks import marks
from .._checks.block import Stretch
from .._checks.c_library import Usage, usage
from .._checks.estimate import USUAL_LIMIT, Load, may_hide_references
from .._command import AnalysisError
from .._command.gate import GARBAGE_KINDS, Gate, Json, Judgement, garbage_command
from ._baseline import Ledger
from ._exemptions import is_scaffolding, release_raises, unittest_fixtures_excused
from ._run_growth import RunGrowth
from ._small_cycles import name_cycle
from ._summary import ATTRIBUTE, Summary
from ._testing_libraries import TestingLibraries, still_garbage_without

_Wrapper = Generator[None, Any, Any]
_OUTCOME = pytest.StashKey[Json]()


class Checker:
    def __init__(self, config: pytest.Config, summary: Summary, every_test: bool) -> None:
        self._config = config
        self._every_test = every_test
        self._leaks_only = config.getoption("gcdump_leaks") and not config.getoption("gcdump")
        self._baseline = self._path_option("gcdump_baseline")
        self._folder = self._path_option("gcdump_dir") or self._default_folder()
        self._texts: dict[str, str] = {}  # by fingerprint
        self._libraries = TestingLibraries()
        self._usual_gate = Gate(self._baseline, folder=config.rootpath)
        target = self._path_option("gcdump_write_baseline")
        try:
            self._ledger = Ledger(config, summary, self._usual_gate, target)
            self._rules = self._usual_gate.rules(is_rewriting=target is not None)
        except (AnalysisError, OSError) as error:
            raise pytest.UsageError(str(error)) from None
        config.pluginmanager.register(self._ledger, "gcdump-ledger")
        if config.getoption("gcdump_leaks"):
            growth = RunGrowth(
                config,
                summary,
                self._ledger,
                self._usual_gate,
                self._rules.leak_growth,
                self._libraries,
            )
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
        # A bare marker asks for no cycle at all. One with excuses only adds those.
        marker = item.get_closest_marker("gcdump")
        is_strict = not self._leaks_only or (
            marker is not None and not marker.kwargs.keys() - {"enabled"}
        )
        if not is_strict:
            _empty_young_generation()
        start = usage()
        outcome: Json = {}
        with unittest_fixtures_excused(item), Stretch() as stretch:
            result = yield
            # A TestCase does not raise its failure or skip, but leaves it with the item.
            if not getattr(item, "_excinfo", None):
                try:
                    check = self._check_for_garbage if is_strict else self._check_for_leaks
                    outcome = check(item, stretch, gate, start)
                except AnalysisError as error:
                    outcome = {
                        "headline": f"the test left garbage, which could not be judged\n{error}"
                    }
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
            return self._usual_gate if self._every_test else None
        try:
            return self._gate(*marker.args, **marker.kwargs)
        except TypeError as error:
            raise pytest.UsageError(f"{marker}: {error}") from None

    def _gate(self, enabled: bool = True, **excuses: Any) -> Gate | None:
        return Gate(self._baseline, folder=self._config.rootpath, **excuses) if enabled else None

    def _check_for_garbage(
        self, item: pytest.Function, stretch: Stretch, gate: Gate, start: Usage
    ) -> Json:
        if not stretch.has_garbage():
            return {}
        garbage = self._without_libraries(stretch.garbage())
        weighs = self._rules.weighs() or self._ledger.target is not None
        whole = weighs and Load(garbage).may_hide_native_memory(start, self._rules.max_bytes)
        garbage.clear()
        flags = self._rules.flags(GARBAGE_KINDS)
        self._collect_libraries(stretch)
        with self._excusing(item, stretch):
            if not stretch.has_garbage():
                return {}
            return self._judge(item, stretch, gate, flags, whole=whole)

    def _check_for_leaks(
        self, item: pytest.Function, stretch: Stretch, gate: Gate, start: Usage
    ) -> Json:
        garbage, kept = stretch.survey()
        may_be_hidden = may_hide_references(kept)
        kept.clear()
        release_raises(garbage)
        count = len(garbage)
        garbage = self._without_libraries(garbage)
        has_libraries = len(garbage) < count
        name = name_cycle(garbage, partial(is_scaffolding, item))
        load = Load(garbage)
        garbage.clear()
        small = {"small": (name, load.bytes)} if name else {}
        rules = self._rules
        limit = USUAL_LIMIT if rules.max_bytes is None else rules.max_bytes
        may_matter = name is not None and (
            load.has_resources
            or load.bytes >= limit * 3 // 4
            or (rules.max_objects is not None and load.objects > rules.max_objects // 2)
            or bool(rules.named(GARBAGE_KINDS))
        )
        whole = name is not None and load.may_hide_native_memory(start, rules.max_bytes)
        if not (may_matter or may_be_hidden or whole):
            return small
        outcome: Json = {}
        is_mixed = has_libraries and (may_matter or whole)
        if may_be_hidden or not (whole or is_mixed):
            with self._excusing(item, stretch):
                outcome = self._judge(item, stretch, gate, ["--leaks"], hidden=True)
        if (whole or is_mixed) and not outcome:
            self._collect_libraries(stretch)
            with self._excusing(item, stretch):
                if stretch.has_garbage():
                    outcome = self._judge(item, stretch, gate, ["--leaks"], whole=whole)
        # A large cycle that has passed is known or excused.
        return outcome or (small if load.bytes < limit else {})

    def _without_libraries(self, garbage: list[Any]) -> list[Any]:
        """Less the cycles of testing libraries, and less what only those cycles keep."""
        theirs = self._libraries.objects_among(garbage)
        return still_garbage_without(garbage, theirs) if theirs else garbage

    def _collect_libraries(self, stretch: Stretch) -> None:
        """A testing library's garbage may hold a cycle of the code under test, as it does the
        state machine of a Hypothesis test. Excusing that garbage would excuse the cycle too."""
        garbage = stretch.garbage()
        own = self._without_libraries(garbage)
        if 0 < len(own) < len(garbage):
            garbage.clear()
            _collect_quietly()

    @contextmanager
    def _excusing(self, item: pytest.Function, stretch: Stretch) -> Iterator[None]:
        """Keeps what comes of testing itself alive, so that it is no garbage."""
        release_raises(stretch.garbage())
        garbage = stretch.garbage()
        excused = self._libraries.objects_among(garbage)
        excused += filter(partial(is_scaffolding, item), garbage)
        garbage.clear()
        yield
        excused.clear()

    def _judge(
        self,
        item: pytest.Item,
        stretch: Stretch,
        gate: Gate,
        flags: list[str],
        *,
        whole: bool = False,
        hidden: bool = False,
    ) -> Json:
        dump = self._dump_path(item)
        generation = stretch.dump_garbage(dump, whole)
        command = garbage_command(dump, generation) + flags
        # The hidden cycles of a whole heap may be any test's.
        kinds = (*GARBAGE_KINDS, "hidden-cycle") if hidden and generation == 0 else GARBAGE_KINDS
        judgement = self._ledger.judge(gate, command, kinds)
        if judgement.passed:
            os.remove(dump)
            return {}
        if not judgement.faults:
            return {"headline": f"the test left garbage\n\n{gate.explain(command)}"}
        # What a failed cycle holds is listed with that cycle.
        failed = {finding["fingerprint"] for finding in judgement.faults}
        faults = [finding for finding in judgement.faults if finding.get("held_by") not in failed]
        if any(finding["fingerprint"] not in self._texts for finding in faults):
            texts = gate.explain_each(command)
            self._texts.update({key: texts.get(key, "") for key in failed})
        return {
            "headline": _headline(faults) if "--leaks" in flags else "the test left garbage",
            "faults": [self._describe(finding) for finding in faults],
            "hint": _hint(judgement, dump),
        }

    def _describe(self, finding: Json) -> tuple[str, str, str]:
        title = f"{finding['kind']}: {finding['title']}"
        return finding["fingerprint"], title, self._texts[finding["fingerprint"]] or title

    def _dump_path(self, item: pytest.Item) -> str:
        name = re.sub(r"[^\w.]+", "-", item.name, flags=re.ASCII)[:80].strip("-")
        unique = zlib.crc32(item.nodeid.encode(errors="replace"))
        self._folder.mkdir(parents=True, exist_ok=True)
        return str(self._folder / f"{name}-{unique:08x}.gcdump")

    def _path_option(self, name: str) -> Path | None:
        value: str | None = self._config.getoption(name)
        return self._config.invocation_params.dir / value if value else None

    def _default_folder(self) -> Path:
        if hasattr(self._config, "cache"):
            return self._config.cache.mkdir("gcdump")
        return self._config.rootpath / "gcdump-dumps"


def _empty_young_generation() -> None:
    """So a check has only the test's objects to look through. This stands in for the automatic
    collections that it puts off."""
    if gc.isenabled():
        gc.collect(1 if gc.get_count()[1] > gc.get_threshold()[1] else 0)


def _collect_quietly() -> None:
    """Or the file that failed this test would, with `-W error`, fail another."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ResourceWarning)
        gc.collect()


def _headline(faults: list[Json]) -> str:
    if any(finding["kind"] in ("hidden-cycle", "uncollectable") for finding in faults):
        return "the test left garbage that is never freed"
    if any(finding["open_files"] for finding in faults):
        return "the test left garbage with an open file or socket"
    if any(finding.get("pending_tasks") for finding in faults):
        return "the test left garbage with a pending task"
    return "the test left garbage beyond the limit"


def _hint(judgement: Judgement, dump: str) -> str:
    names = [
        name
        for finding in judgement.faults
        for name in (*(hop["type"] for hop in finding["path"]), *finding["types"])
    ]
    telling = max(names, key=lambda name: "." in name, default="TYPE")  # rather than a built-in
    return f"to see more: {shlex.join(['gcdump', 'why', dump, telling])}"

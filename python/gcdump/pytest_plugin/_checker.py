"""Fails each test whose call phase leaves garbage."""

from __future__ import annotations

import os
import re
import shlex
import zlib
from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest

from .._command import AnalysisError
from .._gate import Gate, garbage_command
from .._import_marks import marks
from .._report import Report
from .._stretch import Stretch
from ._baseline import Ledger
from ._excuses import release_raises, scaffolding, unittest_fixtures_excused

_Wrapper = Generator[None, object, object]


class Checker:
    def __init__(self, config: pytest.Config, every_test: bool) -> None:
        self._config = config
        self._every_test = every_test
        self._baseline = self._path_option("gcdump_baseline")
        self._folder = self._path_option("gcdump_dir") or self._default_folder()
        try:
            gate = Gate(self._baseline, folder=config.rootpath)
            self._ledger = Ledger(config, gate, self._path_option("gcdump_write_baseline"))
        except (AnalysisError, OSError) as error:
            raise pytest.UsageError(str(error)) from None
        config.pluginmanager.register(self._ledger, "gcdump-ledger")

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self) -> _Wrapper:
        """request.getfixturevalue() sets a fixture up in the middle of a test."""
        with marks:
            return (yield)

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_call(self, item: pytest.Item) -> _Wrapper:
        if not isinstance(item, pytest.Function) or not (gate := self._gate_for(item)):
            return (yield)
        with unittest_fixtures_excused(item), Stretch() as stretch:
            result = yield
            # A TestCase does not raise its failure or skip, but leaves it with the item.
            complaint = (
                None if getattr(item, "_excinfo", None) else self._judge(item, stretch, gate)
            )
        if complaint:
            pytest.fail(complaint, pytrace=False)
        return result

    def _gate_for(self, item: pytest.Item) -> Gate | None:
        marker = item.get_closest_marker("gcdump")
        if not (marker or self._every_test):
            return None
        try:
            return self._gate(*marker.args, **marker.kwargs) if marker else self._gate()
        except TypeError as error:
            raise pytest.UsageError(f"{marker}: {error}") from None

    def _gate(self, enabled: bool = True, **excuses: Any) -> Gate | None:
        return Gate(self._baseline, folder=self._config.rootpath, **excuses) if enabled else None

    def _judge(self, item: pytest.Function, stretch: Stretch, gate: Gate) -> str | None:
        if not stretch.has_garbage():
            return None
        release_raises(stretch.garbage())
        excused = scaffolding(stretch.garbage(), item)  # alive, and so no garbage, until the dump
        if not stretch.has_garbage():
            return None
        dump = self._dump_path(item)
        command = garbage_command(dump, stretch.dump_garbage(dump))
        excused.clear()
        try:
            passed, report, _ = self._ledger.judge(gate, command)
            if passed:
                os.remove(dump)
                return None
            return _complaint(gate.explain(command), report, dump)
        except AnalysisError as error:
            return f"the test left garbage, which could not be judged\n{error}"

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


def _complaint(text: str, report: Report, dump: str) -> str:
    names = [
        name
        for finding in report.findings
        if finding.at_fault
        for name in (*(hop.type for hop in finding.path), *finding.types)
    ]
    telling = max(names, key=lambda name: "." in name, default="TYPE")  # rather than a built-in
    why = shlex.join(["gcdump", "why", dump, telling])
    return f"the test left garbage\n\n{text}\n\nto see more: {why}"

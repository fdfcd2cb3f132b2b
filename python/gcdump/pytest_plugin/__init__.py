"""The pytest plugin. pytest loads it in every run, so it imports the checks only when needed."""

from __future__ import annotations

from typing import Any

import pytest

from ._root_directory import corrected_arguments
from ._summary import Summary

_CHECKER = "gcdump-checker"
_SUMMARY = "gcdump-summary"


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("gcdump", "memory leaks and reference cycles (gcdump)")
    group.addoption(
        "--gcdump-leaks",
        action="store_true",
        help="fail tests that leave significant leaks, and fail the run if memory keeps growing",
    )
    group.addoption("--gcdump", action="store_true", help="fail tests that leave any garbage")
    group.addoption("--gcdump-baseline", metavar="FILE", help="let the findings in FILE pass")
    group.addoption(
        "--gcdump-write-baseline",
        metavar="FILE",
        help="write the findings to FILE instead of failing the tests",
    )
    group.addoption(
        "--gcdump-dir",
        metavar="FOLDER",
        help="keep the dumps of failed tests in FOLDER (default: pytest's cache)",
    )


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config: pytest.Config) -> Any:
    arguments = corrected_arguments(config)
    plugins = list(config.invocation_params.plugins or ())
    return None if arguments is None else pytest.main(arguments, plugins)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "gcdump(enabled=True, ignore_types=(), ignore_modules=(), ignore_fingerprints=()): "
        "check this test for garbage even without --gcdump; pass False to never check it",
    )
    config.pluginmanager.register(Summary(config), _SUMMARY)
    if any(map(config.getoption, ("gcdump", "gcdump_leaks", "gcdump_write_baseline"))):
        _add_checker(config, every_test=True)


def pytest_collection_finish(session: pytest.Session) -> None:
    if not session.config.pluginmanager.has_plugin(_CHECKER) and any(
        item.get_closest_marker("gcdump") for item in session.items
    ):
        _add_checker(session.config, every_test=False)


def _add_checker(config: pytest.Config, every_test: bool) -> None:
    from ._checker import Checker

    summary = config.pluginmanager.get_plugin(_SUMMARY)
    assert isinstance(summary, Summary)
    config.pluginmanager.register(Checker(config, summary, every_test), _CHECKER)

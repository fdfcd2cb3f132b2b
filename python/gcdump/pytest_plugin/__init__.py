"""`pytest --gcdump`. pytest loads this in every run, so the checks come in only when asked for."""

from __future__ import annotations

import pytest

_CHECKER = "gcdump-checker"


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("gcdump", "reference cycles (gcdump)")
    group.addoption("--gcdump", action="store_true", help="fail each test that leaves garbage")
    group.addoption("--gcdump-baseline", metavar="FILE", help="let the findings in FILE pass")
    group.addoption(
        "--gcdump-write-baseline",
        metavar="FILE",
        help="check each test, and record the findings in FILE instead of failing",
    )
    group.addoption(
        "--gcdump-dir",
        metavar="FOLDER",
        help="where to keep the dumps of failed tests (default: in pytest's cache)",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "gcdump(enabled=True, ignore_types=(), ignore_modules=(), ignore_fingerprints=()): "
        "check this test for garbage even without --gcdump, or with False, never",
    )
    if config.getoption("gcdump") or config.getoption("gcdump_write_baseline"):
        _add_checker(config, every_test=True)


def pytest_collection_finish(session: pytest.Session) -> None:
    if not session.config.pluginmanager.has_plugin(_CHECKER) and any(
        item.get_closest_marker("gcdump") for item in session.items
    ):
        _add_checker(session.config, every_test=False)


def _add_checker(config: pytest.Config, every_test: bool) -> None:
    from ._checker import Checker

    config.pluginmanager.register(Checker(config, every_test), _CHECKER)

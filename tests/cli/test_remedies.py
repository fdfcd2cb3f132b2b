"""Each remedy is given to a program that leaks in its shape, and stops the leak."""

import re
import sys
import textwrap

import pytest
from growing import grow
from remedy_cases import ALLOCATORS, CASES, MENDED_ENVIRONMENTS, PACKAGES, PRELUDE

from allocators import preloading
from services import ADVICE
from support import ROOT, report

SOURCE = (ROOT / "report/remedy_text.cc").read_text(encoding="utf-8")
REMEDIES = re.findall(r'^    \{Remedy::\w+, "([\w-]+)",', SOURCE, re.MULTILINE)
# These say why a finding is not a cause of its own.
NO_CAUSES = {"imports": "startup", "stranded": "findings"}


def test_every_remedy_has_a_case_and_is_in_the_manual():
    # tests/capture/walker/test_free_threaded.py has the last of these.
    assert sorted(REMEDIES) == sorted([*CASES, *ADVICE, "wake-thread"])
    manual = (ROOT / "docs/causes.md").read_text(encoding="utf-8")
    assert [remedy for remedy in REMEDIES if f"`{remedy}`" not in manual] == []


@pytest.mark.parametrize("remedy", CASES)
def test_a_remedy_fits_and_works(remedy, any_python, tmp_path):
    python = any_python
    if remedy in PACKAGES:
        pytest.importorskip(PACKAGES[remedy])
        python = sys.executable
    source = PRELUDE + textwrap.dedent(CASES[remedy])
    key = NO_CAUSES.get(remedy, "causes")
    environment = preloading(ALLOCATORS[remedy]) if remedy in ALLOCATORS else {}

    leak = report("diff", *grow(python, tmp_path / "leaking", source, env=environment))[key][0]
    assert leak.get("remedy") == remedy, leak["title"]

    environment |= MENDED_ENVIRONMENTS.get(remedy, {})
    mended = report("diff", *grow(python, tmp_path / "mended", source, "mended", env=environment))
    left = mended["causes"] if key == "causes" else mended["causes"] + mended.get(key, [])
    assert sum(cause["bytes"] for cause in left) < leak["bytes"] / 20, left[0]["title"]


def test_nothing_is_said_where_no_remedy_fits(any_python, tmp_path):
    source = """
        TEXT = bytearray()
        def step():
            TEXT.extend(b"x" * 200_000)
    """
    (cause,) = report("diff", *grow(any_python, tmp_path, source))["causes"]
    assert "app.TEXT" in cause["title"] and "remedy" not in cause and not cause.get("help")


@pytest.mark.parametrize(
    "source",
    [
        # The cache and the logger only lie on the way, and `base` is not NumPy's.
        """
        @functools.cache
        def settings():
            return Owner()
        settings().seen = []
        def step():
            settings().seen.append(payload())
        """,
        """
        import logging
        class Recorder(logging.Handler):
            def emit(self, record):
                self.seen.append(payload())
        logging.getLogger("app").addHandler(Recorder())
        logging.getLogger("app").handlers[0].seen = []
        def step():
            logging.getLogger("app").error("")
        """,
        """
        class Layer:
            def __init__(self):
                self.base = payload()
        def step():
            KEPT.append(Layer())
        """,
    ],
    ids=["cache", "logger", "base"],
)
def test_a_remedy_is_for_the_holder_and_not_for_what_is_near_it(source, any_python, tmp_path):
    dumps = grow(any_python, tmp_path, PRELUDE + textwrap.dedent(source))
    assert report("diff", *dumps)["causes"][0]["remedy"] == "only-appended"

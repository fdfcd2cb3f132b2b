"""A check that fails on growth runs the code again, and names the line that it sees leak."""

import json
import sys
import textwrap

import pytest

from support import call, run_script

CHECK = """
import json, sys
sys.settrace(tracer := lambda *_: None)
try:
    gcdump.no_growth(step, calls=20)
except gcdump.LeakError as error:
    sites = [vars(site) for site in error.report.findings[0].sites]
    print(json.dumps([str(error), sites, sys.gettrace() is tracer]))
"""

CASES = {
    "helper": """
        OPEN = {}
        def begin(table):
            table[(key := object())] = bytearray(9000)  # blamed
            return key
        def step():
            del OPEN[begin(OPEN)]
            begin(OPEN)  # caller
    """,
    "attribute": """
        class Log:
            text = ""
        LOG = Log()
        def step():
            setattr(LOG, "text", LOG.text + "x" * 9000)  # blamed
    """,
    "thread": """
        import threading
        SEEN = []
        def handle(remember):
            remember(bytearray(9000))  # blamed
        def step():
            thread = threading.Thread(target=handle, args=(SEEN.append,))
            thread.start()
            thread.join()
    """,
    "missing Py_DECREF": """
        import ctypes
        def step():
            data = bytes(9000)  # blamed
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(data))
    """,
}


def line_with(mark, source):
    return next((at for at, line in enumerate(source.splitlines(), 1) if mark in line), None)


def check(name, python, folder):
    source = "import gcdump\n" + textwrap.dedent(CASES[name]) + CHECK
    message, sites, has_own_tracer = json.loads(run_script(python, folder, source).stdout)
    assert (sites[0]["line"], sites[0]["basis"]) == (line_with("# blamed", source), "observed")
    assert has_own_tracer and "a guess" not in message
    if caller := line_with("# caller", source):
        assert "20 of 20 samples" in message and f"called from app.py:{caller} " in message


@pytest.mark.parametrize("name", CASES)
def test_no_growth(name, any_python, tmp_path):
    check(name, any_python, tmp_path)


def test_no_growth_on_each_version(python, tmp_path):
    check("helper", python, tmp_path)


def test_the_plugin_runs_a_few_tests_again_without_reporting_them(tmp_path):
    (tmp_path / "app.py").write_text(
        "ROWS = []\ndef put(box):\n    box += [bytearray(200_000)]\ndef handle():\n    put(ROWS)\n"
    )
    (tmp_path / "test_app.py").write_text(
        "import app, pytest\n"
        "@pytest.mark.parametrize('n', range(60))\n"
        "def test_handle(n, tmp_path):\n    print('noise')\n    app.handle()\n"
    )
    command = [sys.executable, "-m", "pytest", "-q", "--gcdump-leaks"]
    output = call(*command, cwd=tmp_path, status=1).stdout
    assert "Seen adding to it (3 of 3 samples):\n    app.py:3 in put" in output
    assert "60 passed" in output and "noise" not in output

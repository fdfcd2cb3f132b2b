"""`%gcdump` and `%%gcdump`, in IPython and in a Jupyter kernel."""

import html
import json
import re
import sys

import pytest
from jupyter_client.manager import KernelManager

from packages import environment_with
from support import BUILD, ROOT, gcdump, report, run_script

FILL = [
    "%load_ext gcdump",
    "STORE = []",
    "def keep(x):\n    STORE.append(x)",
    "for n in range(2000): keep(bytearray(30_000))",
]
LEAKING_CELL = (
    "%%gcdump\nROWS = {}\nfor n in range(500):\n    ROWS[n] = bytearray(20_000)\nlen(ROWS)"
)

SHELL = """
    import contextlib, io, json, sys
    from IPython.core.interactiveshell import InteractiveShell
    from traitlets.config import Config
    config = Config(HistoryManager={"enabled": False})
    shell = InteractiveShell.instance(config=config, colors="nocolor")
    outputs = []
    for cell in json.loads(sys.argv[1]):
        output = io.StringIO()
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
            succeeded = shell.run_cell(cell, store_history=True).success
        outputs.append(("" if succeeded else "FAILED ") + output.getvalue())
    print(json.dumps(outputs))
"""


def run_cells(folder, cells, python=sys.executable, env=None):
    scratch = folder / "scratch"
    scratch.mkdir()
    env = {"IPYTHONDIR": str(folder), "TMPDIR": str(scratch), **(env or {})}
    done = run_script(python, folder, SHELL, json.dumps(cells), env=env)
    assert list(scratch.iterdir()) == [], "a dump was left behind"
    return json.loads(done.stdout)


@pytest.mark.parametrize("version", ["3.9", "3.11", "3.14"])
def test_cells_are_named_and_quoted(python, version, tmp_path):
    env = environment_with("ipython", version, "typing_extensions", "exceptiongroup")
    *_, whole, cell = run_cells(tmp_path, [*FILL, "%gcdump", LEAKING_CELL], python, env)
    assert whole.startswith("this kernel: CPython") and "holder: __main__.STORE keeps" in whole
    assert re.search(r"In\[3\]:2 in keep.*\n +STORE.append\(x\)", whole)
    assert "`%gcdump show __main__.STORE`" in whole
    assert cell.startswith("Out[6]: 500\n") and "STORE" not in cell
    assert "growth: __main__.ROWS gained 500 bytearray objects" in cell
    assert re.search(r"In\[6\]:4.*\n +ROWS\[n\] = bytearray", cell)


def test_a_line_at_the_top_level_of_an_earlier_cell_is_found(tmp_path):
    cells = [
        "%load_ext gcdump",
        "ROWS = []",
        "x = 1\nfor n in range(999):\n  ROWS.append(bytes(30_000))",
        "y = 2",
        "%gcdump",
    ]
    assert re.search(r"In\[3\]:3.*\n +ROWS.append", run_cells(tmp_path, cells)[-1])


def test_a_cell_that_leaves_nothing_is_quiet(tmp_path):
    cells = [
        "%load_ext gcdump",
        "%%gcdump\ntotal = sum(len(bytes(99_999)) for _ in range(999))",
        "total",
    ]
    _, quiet, total = run_cells(tmp_path, cells)
    assert "No holder grew notably." in quiet and "99899001" in total


def test_other_commands_and_their_errors(tmp_path):
    cells = {
        "TABLE = {'a b': [bytes(99)]}": "",
        "%gcdump show TABLE['a b'] --previews": "list of 1 item",
        "%gcdump --previews show --limit 1 \"TABLE['a b'][0]\"": "TABLE['a b'][0]: bytes",
        "%gcdump query select length from objects where path = '__main__.STORE'": "2000",
        "%gcdump top --limit 1": "list at __main__.STORE",
        "%gcdump --format html -o report.html": "",
        "%gcdump show STOR": "FAILED UsageError: this kernel: no module, class or variable",
        "%gcdump STORE": "write %gcdump show STORE",
        "%gcdump --nonsense": "FAILED UsageError: ",
        "%gcdump query select '{TABLE} $TABLE'": "{TABLE} $TABLE",
        "%gcdump export --to pprof": "needs a file",
        "%gcdump --help": "%%gcdump ",
        "%%gcdump --limit 1\nx = 1": "after the cell",
        "%%gcdump --nonsense\nran = True": "--nonsense",
        "'ran' in globals()": "False",
        "%%gcdump top\nran = True": "takes only options",
        "%%gcdump\nx = 1\n1 / 0": "ZeroDivisionError",
    }
    outputs = run_cells(tmp_path, [*FILL, *cells])[len(FILL) :]
    for (cell, words), output in zip(cells.items(), outputs):
        assert words in output, cell
    assert outputs[-1].startswith("FAILED") and "line 3" in outputs[-1]
    assert "In[3]" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.fixture
def run_in_kernel(tmp_path, monkeypatch):
    for name in "IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR":
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(BUILD / "python"))
    manager = KernelManager()
    manager.start_kernel(cwd=tmp_path)
    client = manager.blocking_client()

    def run(cell):
        messages = []
        reply = client.execute_interactive(cell, output_hook=messages.append, timeout=300)
        assert reply["content"]["status"] == "ok", reply["content"]
        return [m["content"] for m in messages if m["msg_type"] in ("display_data", "stream")]

    try:
        client.start_channels()
        client.wait_for_ready(300)
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_jupyter_shows_the_page_inline(run_in_kernel):
    for cell in FILL:
        run_in_kernel(cell)
    for cell, words in ("%gcdump", "In[3]:2"), (LEAKING_CELL, "In[6]:4"):
        (shown,) = (message["data"] for message in run_in_kernel(cell) if "data" in message)
        frame = re.fullmatch(
            r'<iframe [^>]*sandbox="allow-scripts" srcdoc="([^"<>]*)"[^>]*></iframe>',
            shown["text/html"],
        )
        assert words in shown["text/plain"] and words in html.unescape(frame[1])
    assert "STORE.append(x)" in "".join(
        message["text"] for message in run_in_kernel("%gcdump --text")
    )


def test_a_stored_dump_keeps_its_cells(tmp_path):
    stored = ROOT / "testdata/notebook-v1.gcdump"
    gcdump("export", stored, "--to", "rows", "-o", tmp_path / "rows.jsonl")
    for heap in stored, tmp_path / "rows.jsonl":
        site = report("analyze", heap)["causes"][0]["sites"][0]
        assert (site["file"], site["line"], site["text"]) == ("In[3]", 2, "STORE.append(x)")

"""The HTML report in headless Chromium. The steps and their assertions are in page_checks.js."""

import json
import re
from html import unescape

from viewing import AWKWARD, Dump, awkward_dump, check, page, rings_dump, series_dumps, shop_dumps

from services import ADVICE, needs_pids, serving
from support import ROOT, gcdump, rows, run_script

OBSERVED = [ROOT / f"testdata/observed-v1-{number}.gcdump" for number in (1, 2)]


def check_that_it_says(text, html, folder):
    """Each line of `text` is on the page, apart from its label and its drawing of the path."""
    lines = [line.strip() for line in text.splitlines() if not re.match(r"\s*[┌│└]", line)]
    pieces = [
        piece
        for line in lines
        for piece in re.split(r" · |   +", re.sub(r"^[a-z-]+: ", "", line))
        if piece
    ]
    assert len(pieces) >= 4
    check("says", html, folder, json.dumps(pieces))


def test_a_leak_by_mouse_and_by_keyboard(any_python, tmp_path):
    check("leak", page("analyze", shop_dumps(any_python, tmp_path)[1]), tmp_path)


def test_a_diff(any_python, tmp_path):
    check("diff", page("diff", *shop_dumps(any_python, tmp_path)), tmp_path)


def test_a_holder_of_native_memory_with_its_line(any_python, tmp_path):
    source = """
        import gcdump, zlib
        STREAMS = []
        for _ in range(200):
            STREAMS.append(zlib.compressobj() or "</pre><b>`x`")
        gcdump.dump("heap.gcdump")
    """
    run_script(any_python, tmp_path, source)
    check("holder", page("analyze", "heap.gcdump", cwd=tmp_path), tmp_path)


def test_savings_packages_and_pauses(any_python, tmp_path):
    source = """
        import gcdump
        ROWS = [{"</p><b>": set(), "n": n % 9} for n in range(60_000)]
        gcdump.dump("heap.gcdump")
    """
    run_script(any_python, tmp_path, source)
    check("size", page("analyze", "heap.gcdump", cwd=tmp_path), tmp_path)


@needs_pids
def test_a_service(any_python, tmp_path):
    with serving(any_python, tmp_path, ADVICE["gc-freeze"], "<b>x</b>") as pid:
        check("service", page("analyze", "--workers", pid), tmp_path)


@needs_pids
def test_a_service_has_the_advice_of_the_text(any_python, tmp_path):
    with serving(any_python, tmp_path, ADVICE["preload"]) as pid:
        html = page("analyze", "--workers", pid, cwd=tmp_path)
    # The figures differ between captures, so this is the text report that is in the page itself.
    text = unescape(re.search("<pre>(.*?)</pre>", html, re.S)[1])
    wanted = "Service:|In all,|Loading before|  Load them|  The estimate|holder:|  help:|  possibly"
    lines = [line for line in text.splitlines() if re.match(wanted, line)]
    check_that_it_says("\n".join(lines), html, tmp_path)


@needs_pids
def test_a_running_process_has_the_advice_to_watch_it(any_python, tmp_path):
    source = """
        ROWS = []
        for _ in range(300):
            ROWS.append(bytearray(100_000))
        fork_workers(None, 0)
    """
    with serving(any_python, tmp_path, source) as pid:
        html = page("analyze", pid, cwd=tmp_path)
    check("says", html, tmp_path, json.dumps([f"adds to it, run gcdump watch --pid {pid}."]))


def test_savings_say_what_the_text_says(tmp_path):
    heap = ROOT / "testdata/savings-v1.gcdump"
    _, text = gcdump("savings", heap).stdout.split("\n\n", 1)
    check_that_it_says(text, page("analyze", heap), tmp_path)


def test_observed_stacks_with_the_rare_one_folded(tmp_path):
    records = rows(OBSERVED[1])
    kept = [each for each in records if each.get("sample") == "store" and not each["removed"]]
    kept[0]["frames"] = [{"file": "/srv/app/rare.py", "line": 5, "function": "<b>seldom"}]
    (tmp_path / "after.jsonl").write_text("".join(json.dumps(each) + "\n" for each in records))
    check("stacks", page("diff", OBSERVED[0], tmp_path / "after.jsonl"), tmp_path)


def test_growth_that_no_cause_explains_has_a_lead(tmp_path):
    counts = {"first": [0, 200, 200, 400, 400], "second": [0, 0, 150, 150, 300]}
    check("unexplained", page("diff", *series_dumps(tmp_path, counts)), tmp_path)


def test_a_recording(tmp_path):
    check("recording", page("analyze", ROOT / "testdata/recorder-v1"), tmp_path)


def test_a_hidden_cycle_in_a_core(tmp_path):
    dump = Dump()
    array = dump.add("app.Array", 5000, gen=None, refcount=1)
    owner = dump.add("app.Owner", refcount=1)
    dump.link(owner, ".array", array)
    dump.objects[array]["unseen"] = [owner]
    heap = dump.write(tmp_path / "heap.jsonl", source="core", signal=11, unseen=True)
    check("hidden", page("analyze", heap), tmp_path)


def test_a_series(tmp_path):
    counts = {AWKWARD[0]: [10, 20, 30, 40], "cache": [0, 50, 50, 50]}
    dumps = series_dumps(tmp_path, counts, memory_limit=1 << 30, memory_left=1 << 29)
    check("series", page("diff", *dumps), tmp_path, AWKWARD[0])


def test_an_empty_heap(tmp_path):
    check("empty", page("analyze", Dump().write(tmp_path / "heap.jsonl")), tmp_path)


def test_names_stay_text(tmp_path):
    text = page("analyze", awkward_dump(tmp_path / "heap.jsonl"))
    check("awkward", text, tmp_path, json.dumps(AWKWARD))


def test_nothing_overlaps_in_rings_of_any_size(tmp_path):
    check("rings", page("analyze", rings_dump(tmp_path / "heap.jsonl")), tmp_path)


def test_every_bar_of_a_wide_flame_graph_can_be_reached(tmp_path):
    dump = Dump()
    for number in range(450):
        dump.local(f"v{number}", dump.add("bytes", 1000 - number))
    check("wide", page("analyze", dump.write(tmp_path / "heap.jsonl")), tmp_path)

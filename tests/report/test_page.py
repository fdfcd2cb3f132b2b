"""The HTML report in headless Chromium. The steps and their assertions are in page_checks.js."""

import json

from viewing import AWKWARD, Dump, awkward_dump, node, page, series_dumps, shop_dumps

from services import ADVICE, needs_pids, serving
from support import ROOT, run_script


def check(name, text, folder, *arguments):
    (folder / "report.html").write_text(text, encoding="utf-8")
    assert node("page_checks.js", name, folder / "report.html", *arguments) == "passed\n"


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
    dump = Dump()
    for size in (1, 2, 3, 4, 5, 8, 60):
        names = [f"app.R{size}.{'Long' * (at % 3 * 9)}{at}" for at in range(size)]
        ring = dump.ring(names, "." + "edge" * size, finalizer=size % 2 == 1)
        for held in range(size % 4):
            dump.link(ring[0], ".payload", dump.add(f"app.Payload{held}" * 4, 1000))
    check("rings", page("analyze", dump.write(tmp_path / "heap.jsonl")), tmp_path)


def test_every_bar_of_a_wide_flame_graph_can_be_reached(tmp_path):
    dump = Dump()
    for number in range(450):
        dump.local(f"v{number}", dump.add("bytes", 1000 - number))
    check("wide", page("analyze", dump.write(tmp_path / "heap.jsonl")), tmp_path)

"""What is where on the HTML report. The measurements are in layout_checks.js."""

import functools

import viewing
from viewing import awkward_dump, page, rings_dump, series_dumps, shop_dumps

from services import ADVICE, needs_pids, serving
from support import ROOT, gcdump, started, wait_until

check = functools.partial(viewing.check, script="layout_checks.js")


def test_a_diff_fits_and_starts_with_its_line(any_python, tmp_path):
    text = page("diff", *shop_dumps(any_python, tmp_path), "--fail-on", "growth", status=1)
    check("fits", text, tmp_path)
    check("fold", text, tmp_path)


def test_one_dump_with_native_memory_fits(tmp_path):
    check("fits", page("analyze", ROOT / "testdata/native-v1.gcdump"), tmp_path)


def test_long_names_fit(tmp_path):
    check("fits", page("analyze", rings_dump(tmp_path / "rings.jsonl")), tmp_path)
    check("fits", page("analyze", awkward_dump(tmp_path / "awkward.jsonl")), tmp_path)


@needs_pids
def test_a_watch_fits(any_python, tmp_path):
    options = ["--every", "400ms", "--for", "2s", "--format", "html", "--report", "watch.html"]
    with started(any_python, ROOT / "examples/shop.py") as shop:
        wait_until(lambda: gcdump("top", shop.pid, status=None).returncode == 0)
        gcdump("watch", "--pid", shop.pid, *options, cwd=tmp_path)
    check("fits", (tmp_path / "watch.html").read_text("utf-8"), tmp_path)


@needs_pids
def test_a_service_fits_and_starts_with_its_line(any_python, tmp_path):
    with serving(any_python, tmp_path, ADVICE["preload"], "--long-option" * 9) as pid:
        text = page("analyze", "--workers", pid, cwd=tmp_path)
    check("fits", text, tmp_path)
    check("fold", text, tmp_path)


def test_a_recording_starts_with_its_line(tmp_path):
    check("fold", page("analyze", ROOT / "testdata/recorder-v1"), tmp_path)


def test_a_series_of_many_causes_fits_and_shades_start_up_and_idle_time(tmp_path):
    counts = {f"{name}_that_keeps_growing": [0, 10, 20, 30, 30, 40, 50] for name in "abcde"}
    counts["loader"] = [200, 0, 0, 0, 0, 0, 0]
    text = page("diff", *series_dumps(tmp_path, counts, cpu_seconds=[1, 9, 17, 25, 25, 33, 41]))
    check("fits", text, tmp_path)
    check("shading", text, tmp_path)

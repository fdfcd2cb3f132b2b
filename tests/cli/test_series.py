"""`gcdump diff` with three or more dumps."""

import os
from xml.etree import ElementTree

import pytest

from report.viewing import series_dumps
from support import gcdump, report, rows, run_script

MIXED = {
    "leak": [10, 20, 30, 40],
    "cache": [0, 500, 500, 500],
    "late": [0, 0, 0, 300],
    "queue": [0, 90, 5, 70],
}

ROUNDS = """
    import ctypes, gc, sys, gcdump
    libc = ctypes.CDLL(None)
    libc.malloc.restype = ctypes.c_void_p
    class Knot:
        def __init__(self):
            self.me, self.load = self, bytes(50_000)
    TOKEN, CACHE, PINS = Knot(), [], []
    def lose_blocks():
        for _ in range(500):
            ctypes.memset(libc.malloc(4000), 1, 4000)
    def lose_references():
        for _ in range(100):
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(TOKEN))
    def tie_knots():
        for _ in range(40):
            Knot()
    def pin_arenas():
        PINS.append([bytes(200 + 32 * len(PINS)) for _ in range(30_000)])
        PINS[-1] = PINS[-1][::10]
    gc.disable()
    work, rounds = globals()[sys.argv[1]], sys.argv[2]
    for number in range(4):
        if str(number) in rounds:
            work()
        if number == 1:
            CACHE.append(b"x" * (100 << 20))
        gcdump.dump(f"{number}.gcdump")
"""


def titles(findings):
    return [finding["title"] for finding in findings]


def test_only_what_grows_in_every_step_is_a_cause(tmp_path):
    dumps = series_dumps(tmp_path, MIXED)
    found = report("diff", *dumps)
    (cause,) = found["causes"]
    assert "leak" in cause["holder"] and titles(found["findings"]) == [cause["title"]]
    assert (cause["bytes"], cause["rate"]) == (3_000_000, 100_000)
    assert cause["levels"] == [1_000_000, 2_000_000, 3_000_000, 4_000_000]
    assert len(found["series"]["passing"]) == 3
    times = [dump["milliseconds"] for dump in found["series"]["dumps"]]
    assert times == [0, 10_000, 20_000, 30_000]
    assert found["memory"] == found["series"]["dumps"][-1]["memory"]

    screen = gcdump("diff", *dumps).stdout
    assert "5.7 MiB a minute" in screen and "in 30 s, over 4 dumps" in screen
    assert "cache" not in screen and "3 changes" in screen
    assert "cache" in gcdump("diff", *dumps, "--limit", "0").stdout


def test_the_forecast_is_what_is_left_over_the_rate(tmp_path):
    limit = {"memory_limit": 1 << 30, "memory_left": 60_000_000, "limit_of_group": True}
    dumps = series_dumps(tmp_path, {"leak": [10, 20, 30]}, **limit)
    assert report("diff", *dumps)["series"]["limit"] == {
        "bytes": 1 << 30,
        "left": 60_000_000,
        "of": "group",
        "seconds": 600,
    }
    assert "limit of 1.0 GiB is reached in about 10 min" in gcdump("diff", *dumps).stdout
    assert limit.items() <= rows(dumps[0])[0].items()

    calm = gcdump("diff", *series_dumps(tmp_path, {"cache": [0, 9, 9]}, **limit)).stdout
    assert "Nothing grew steadily" in calm and "reached" not in calm


def test_the_gate_and_each_format_see_only_those(tmp_path):
    dumps = series_dumps(tmp_path, MIXED)
    gcdump("diff", *dumps, "--max-bytes", "4MB")
    junit = gcdump("diff", *dumps, "--fail-on", "growth", "--format", "junit", status=1).stdout
    assert len(ElementTree.fromstring(junit).findall(".//failure")) == 1
    for name in ("sarif", "dot"):
        text = gcdump("diff", *dumps, "--format", name).stdout
        assert "local leak" in text and "local cache" not in text
    gcdump("diff", *dumps, "--write-baseline", tmp_path / "known")
    gcdump("diff", dumps[0], dumps[2], dumps[3], "--baseline", tmp_path / "known")


def test_times_come_from_the_dumps_or_else_their_files(tmp_path):
    def rate_and_notes(*dumps):
        found = report("diff", *dumps)
        return found["causes"][0].get("rate"), " ".join(found["series"]["notes"])

    leak = {"leak": [10, 20, 30]}
    rate, notes = rate_and_notes(*series_dumps(tmp_path, leak, time_ms=5))
    assert rate is None and "order" in notes

    dumps = series_dumps(tmp_path, leak, time_ms=None)
    for dump in dumps:
        os.utime(dump, (1000, 1000))
    rate, notes = rate_and_notes(*dumps)
    assert rate is None and "nor their files have usable times" in notes
    for at, dump in enumerate(dumps):
        os.utime(dump, (0, 1000 + 100 * at))
    rate, notes = rate_and_notes(*dumps)
    assert rate == pytest.approx(10_000, rel=0.001) and "files" in notes


def test_what_start_up_frees_hides_no_leak(tmp_path):
    found = report("diff", *series_dumps(tmp_path, {"a": [900, 0, 0, 0], "b": [0, 5, 10, 15]}))
    assert found["series"]["start"] == 1 and found["causes"][0]["bytes"] == 1_000_000


def test_a_bad_dump_in_the_middle_is_named(tmp_path):
    first, middle, last = series_dumps(tmp_path, {"leak": [10, 20, 30]})
    piped = gcdump("diff", "--", first, "-", last, input=middle.read_text()).stdout
    assert "local leak" in piped
    assert "standard input" in gcdump("diff", first, "-", "-", status=2).stderr
    middle.write_text(middle.read_text()[:-40])
    done = gcdump("diff", first, middle, last, status=3)
    assert middle.name in done.stderr and not done.stdout


@pytest.mark.parametrize(
    ("work", "kind"),
    [
        ("lose_blocks", "native"),
        ("lose_references", "unowned"),
        ("tie_knots", "cycle"),
        ("pin_arenas", "fragmentation"),
    ],
)
def test_each_kind_of_cause_beside_a_large_cache(any_python, tmp_path, work, kind):
    for rounds, is_cause in (("0123", True), ("012", False)):
        run_script(any_python, tmp_path, ROUNDS, work, rounds)
        found = report("diff", *sorted(tmp_path.glob("*.gcdump")))
        steady = found["causes"] + found["findings"]
        assert (kind in [each["kind"] for each in steady]) == is_cause, titles(steady)
        assert "CACHE" not in str(titles(steady))


def test_a_leak_in_a_module_that_start_up_imports(any_python, tmp_path):
    (tmp_path / "views.py").write_text("SEEN = []\ndef serve():\n    SEEN.append(bytes(99_000))\n")
    source = """
        import gcdump.portable
        gcdump.portable.dump("0.gcdump")
        import views
        for number in (1, 2, 3):
            views.serve()
            gcdump.portable.dump(f"{number}.gcdump")
    """
    run_script(any_python, tmp_path, source)
    found = report("diff", *sorted(tmp_path.glob("*.gcdump")))
    assert found["series"]["start"] == 1 and "files" not in str(found["series"]["notes"])
    assert found["causes"][0]["holder"] == "views.SEEN" and found["causes"][0]["rate"] > 0


def test_the_dumps_of_several_workers_are_not_one_series(tmp_path):
    dumps = []
    for pid in (7, 8):
        (tmp_path / str(pid)).mkdir()
        dumps += series_dumps(tmp_path / str(pid), {"leak": [10, 20, 30]}, pid=pid)
    done = gcdump("diff", *dumps, "--leaks", status=2)
    assert done.stdout == "" and "of one process at a time" in done.stderr
    assert report("diff", dumps[0], dumps[4])["causes"]

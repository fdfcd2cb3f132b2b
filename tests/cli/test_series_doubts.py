"""What a series says where it cannot decide, and what it must not call a leak."""

import json

import pytest

from report.viewing import page_data, series_dumps
from support import gcdump, report, run_script

LIMIT = {"memory_limit": 1 << 30, "memory_left": 60_000_000}


def with_ledgers(dumps, mebibytes):
    """Gives the dumps these sizes of RSS."""
    for dump, size in zip(dumps, mebibytes):
        records = [json.loads(line) for line in dump.read_text().splitlines()]
        (ledger,) = [record for record in records if "ledger" in record]
        ledger["unknown"] = (size << 20) - ledger["ledger"]
        ledger["ledger"] = size << 20
        dump.write_text("".join(json.dumps(record) + "\n" for record in records))
    return dumps


def test_growth_that_levels_off_has_no_forecast_and_passes_the_gate(tmp_path):
    dumps = series_dumps(tmp_path, {"cache": [0, 100, 160, 190, 205, 212]}, **LIMIT)
    found = report("diff", *dumps, "--fail-on", "growth")
    assert found["causes"] == [] and "seconds" not in found["series"]["limit"]
    doubt = found["series"]["doubt"]
    assert (doubt["reason"], doubt["undecided"], doubt["watch_seconds"]) == ("slowing", True, 300)
    screen = gcdump("diff", *dumps).stdout
    assert "Too short to decide" in screen and "--for 5m" in screen
    assert "run out" not in screen and "Nothing grew" not in screen


def test_a_flat_rss_has_no_forecast(tmp_path):
    dumps = with_ledgers(series_dumps(tmp_path, {"leak": [10, 20, 30, 40]}, **LIMIT), [50] * 4)
    found = report("diff", *dumps, "--fail-on", "growth", status=1)
    assert len(found["causes"]) == 1 and "seconds" not in found["series"]["limit"]


def test_growth_that_began_near_the_end_is_left_open(tmp_path):
    found = report("diff", *series_dumps(tmp_path, {"late": [1, 1, 1, 1, 1, 30, 60]}))
    assert found["causes"] == [] and found["series"]["doubt"]["reason"] == "recent"
    assert "late" in found["series"]["doubt"]["holder"]


def test_a_long_and_even_leak_leaves_no_doubt(tmp_path):
    found = report("diff", *series_dumps(tmp_path, {"leak": range(10, 160, 10)}, **LIMIT))
    assert "doubt" not in found["series"] and found["series"]["limit"]["seconds"] == 600


def test_a_steady_rise_that_no_cause_explains_comes_first(tmp_path):
    counts = {"first": [0, 200, 200, 400, 400], "second": [0, 0, 150, 150, 300]}
    dumps = series_dumps(tmp_path, counts)
    assert report("diff", *dumps)["series"]["unexplained"] == {"rss": 70_000_000, "explained": 0}
    lines = gcdump("diff", *dumps).stdout.splitlines()
    assert lines[0].startswith("RSS rose steadily, by 66.8 MiB, and no cause explains it")
    assert "local first" in lines[2] and "rose in 2 of 4 steps" in lines[2]
    assert "local second" in lines[3]
    page = page_data(gcdump("diff", *dumps, "--format", "html").stdout)
    assert page["series"]["unexplained"] == lines[0]


def test_imports_are_no_leak(python, tmp_path):
    source = """
        import gcdump
        for number, name in enumerate("json decimal email.mime.text http.server asyncio".split()):
            __import__(name)
            gcdump.dump(f"{number}.gcdump")
    """
    run_script(python, tmp_path, source)
    found = report("diff", *sorted(tmp_path.glob("*.gcdump")), "--fail-on", "growth")
    assert found["causes"] == [] and found["series"]["doubt"]["reason"] == "importing"
    assert "seconds" not in found["series"]["limit"]


def test_modules_that_are_made_without_end_are_a_leak(any_python, tmp_path):
    source = """
        import gcdump, sys, types
        for number in range(5):
            for each in range(100):
                module = sys.modules[f"made{number}_{each}"] = types.ModuleType("made")
                module.data = bytes(10_000)
            gcdump.dump(f"{number}.gcdump")
    """
    run_script(any_python, tmp_path, source)
    found = report("diff", *sorted(tmp_path.glob("*.gcdump")), "--fail-on", "growth", status=1)
    assert found["causes"][0]["holder"].startswith("sys.modules")


POOL = """
    import concurrent.futures, gcdump, sys, threading, time
    pool = concurrent.futures.ThreadPoolExecutor(8 if "same" in sys.argv else 99)
    jobs = [threading.Event() for _ in range(8)]
    for job in jobs:
        pool.submit(job.wait)
    for number in range(5):
        time.sleep(0.1)
        gcdump.dump(f"{number}.gcdump")
        for job in jobs[2 * number :][:2]:
            job.set()
        for _ in range(0 if "same" in sys.argv else 10):
            jobs.append(threading.Event()), pool.submit(jobs[-1].wait)
    for job in jobs:
        job.set()
"""


@pytest.mark.parametrize(("threads", "status"), [("same", 0), ("more", 1)])
def test_a_pool_fails_the_gate_only_if_it_gains_threads(python, tmp_path, threads, status):
    run_script(python, tmp_path, POOL, threads)
    dumps = sorted(tmp_path.glob("*.gcdump"))
    gcdump("diff", *dumps, "--fail-on", "growth", status=status)
    gcdump("diff", dumps[0], dumps[-1], "--fail-on", "growth", status=status)


def test_a_series_is_sorted_by_its_own_times(tmp_path):
    dumps = series_dumps(tmp_path, {"leak": range(10, 130, 10)})
    expected = report("diff", *dumps, "--fail-on", "growth", status=1)
    found = report("diff", *sorted(map(str, dumps)), "--fail-on", "growth", status=1)
    assert "sorted by the times" in found["series"]["notes"].pop(0)
    assert found == expected


def test_a_dump_that_is_named_twice_hides_no_leak(tmp_path):
    dumps = series_dumps(tmp_path, {"leak": [10, 20, 30]})
    found = report("diff", *dumps, dumps[1], "--fail-on", "growth", status=1)
    assert found["causes"][0]["levels"] == [1_000_000, 2_000_000, 3_000_000]
    same = gcdump("diff", *[dumps[0]] * 3, "--fail-on", "growth", status=1)
    assert "the dumps are all the same" in same.stdout


def test_two_dumps_in_reverse_order_get_a_warning(tmp_path):
    earlier, later = series_dumps(tmp_path, {"leak": [10, 20]})
    assert gcdump("diff", earlier, later).stderr == ""
    done = gcdump("diff", later, earlier, "--format", "json")
    assert f"{later} was taken after {earlier}" in done.stderr
    assert "reverse order" in json.loads(done.stdout)["warnings"][0]


def test_dumps_of_two_python_versions_get_a_warning(tmp_path):
    (tmp_path / "old").mkdir()
    old = series_dumps(tmp_path / "old", {"leak": [10]}, python="3.11.7")[0]
    new = series_dumps(tmp_path, {"leak": [10, 20]}, python="3.12.1")[1]
    assert f"two Python versions ({old} from 3.11.7" in gcdump("diff", old, new).stderr

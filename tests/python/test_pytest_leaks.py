"""`pytest --gcdump-leaks`, on small suites."""

import re
from xml.etree import ElementTree

import pytest
from suites import suite as suite

MIXED = """
    import argparse, contextvars, socket, zlib
    SHARED = bytes(4 << 20)
    CURRENT = contextvars.ContextVar("current")

    def test_small(): Node()
    def test_small_in_a_library(): argparse.ArgumentParser().add_argument("-x")
    def test_heavy_but_alive(): Node().load = SHARED
    def test_closed_file():
        with open(__file__) as file:
            Node().load = file
    def test_heavy_frame_of_raises():
        load = bytes(4 << 20)
        with pytest.raises(ValueError) as caught:
            fail()
    def test_finished_task():
        async def main():
            Node().load = task = asyncio.ensure_future(asyncio.sleep(0))
            await task
        asyncio.run(main())
    @pytest.mark.gcdump(ignore_types=["Other"])
    def test_excused():
        Other().load = bytes(4 << 20)
        Node()

    def test_bad_heavy(): Node().load = {"rows": (bytes(2 << 20),)}
    def test_bad_many_strings(): Node().load = [str(n) * 9 for n in range(30_000)]
    def test_bad_file(): Node().load = open(__file__)
    def test_bad_socket(): Node().load = socket.socket()
    def test_bad_task():
        async def wait():
            await asyncio.get_running_loop().create_future()
        async def main():
            asyncio.ensure_future(wait())
            await asyncio.sleep(0)
        loop = asyncio.new_event_loop()
        loop.run_until_complete(main())
        loop.close()
    def test_bad_native():
        Node().load = streams = [zlib.compressobj() for _ in range(30)]
        for stream in streams:
            stream.compress(bytes(range(256)) * 1000)
    def test_bad_hidden():
        class_of_job = type(Node())
        job = class_of_job.__new__(class_of_job)
        context = contextvars.Context()
        context.run(CURRENT.set, job)
        job.cursor = iter(context)
    @pytest.mark.gcdump
    def test_bad_when_marked(): Node()
    def test_after_all_that(): Node()
"""
SHOP = """
import collections
AUDIT = []
TABLE = {}
CACHE = {}
RECENT = collections.deque(maxlen=100)
class Till:
    def __init__(self):
        self.rolls = {"today": []}
TILL = Till()
"""


def test_only_what_matters_fails(suite):
    failures, output = suite(MIXED, "--gcdump-leaks")
    assert set(failures) == set(re.findall(r"test_bad_\w+", MIXED))
    for test, reason in [
        ("heavy", "beyond the limit"),
        ("file", "open file"),
        ("task", "pending task"),
        ("native", "beyond the limit"),
        ("hidden", "never freed"),
    ]:
        assert reason in failures[f"test_bad_{test}"]
    table = output.partition("small cycles")[2]
    assert "library.Node" in table and "argparse." in table


def test_the_limit_is_a_setting(suite, tmp_path):
    (tmp_path / "gcdump.toml").write_text('max-bytes = "10KiB"')
    source = "def test_a(): Node().load = bytes(20_000)\ndef test_b(): Node().load = bytes(9_000)"
    assert list(suite(source, "--gcdump-leaks")[0]) == ["test_a"]


def feeding(*statements, times=60):
    tests = (
        f"@pytest.mark.parametrize('n', range({times}))\n"
        f"def test_{name}(n):\n    import shop\n    {code}\n"
        for name, code in statements
    )
    return "".join(tests)


@pytest.mark.parametrize("workers", [[], ["-n2"]], ids=["alone", "xdist"])
def test_a_holder_that_grows_fails_the_run_and_names_its_tests(suite, tmp_path, workers):
    (tmp_path / "shop.py").write_text(SHOP)
    source = feeding(
        ("checkout", "shop.AUDIT.append(bytes(200_000))"),
        ("browse", "bytes(200_000)"),
    )
    failures, output = suite(source, "--gcdump-leaks", *workers)
    assert list(failures) == ["growth[shop.AUDIT]"]
    assert "test_checkout (" in failures["growth[shop.AUDIT]"]
    totals = ElementTree.parse(tmp_path / "result.xml").find("testsuite")
    assert (totals.get("tests"), totals.get("failures")) == ("121", "1")
    assert not (tmp_path / ".pytest_cache/v/cache/lastfailed").exists()
    verdict = output.partition("the run fails: ")[2]
    assert verdict.startswith("shop.AUDIT grew")
    assert "test_checkout (" in verdict and "test_browse" not in verdict


def test_cycles_that_no_collection_frees_fail_the_run(suite, tmp_path):
    pytest.importorskip("numpy")
    (tmp_path / "shop.py").write_text("import numpy")
    knot = "knot = shop.numpy.empty(2, object); knot[0], knot[1] = knot, b'x' * (500_000 + n)"
    output = suite("import shop\n" + feeding(("tie", knot)), "--gcdump-leaks")[1]
    assert "the run fails: <held by a cycle that is never collected>" in output
    assert "1 failed by gcdump" in output.splitlines()[-1]


def test_a_deep_holder_is_found_and_can_go_into_the_baseline(suite, tmp_path):
    (tmp_path / "shop.py").write_text(SHOP)
    source = feeding(
        ("browse", "bytes(200_000)"),
        ("pay", "shop.TILL.rolls['today'].append([str(n) * 50 + str(m) for m in range(1500)])"),
    )
    source += "def test_heavy(): Node().load = bytes(2 << 20)\ndef test_small(): Other()"
    verdict = suite(source, "--gcdump-leaks")[1].partition("the run fails: ")[2]
    assert "shop.TILL.rolls" in verdict and "test_pay" in verdict and "test_browse" not in verdict
    suite(source, "--gcdump-leaks", "--gcdump-write-baseline=known", status=0)
    kinds = [line.split()[1] for line in (tmp_path / "known").read_text().splitlines()[2:]]
    assert kinds == ["cycle", "growth"]
    suite(source, "--gcdump-leaks", "--gcdump-baseline=known", status=0)


def test_what_is_filled_once_levels_off_or_has_a_limit_passes(suite, tmp_path):
    (tmp_path / "shop.py").write_text(SHOP)
    source = feeding(
        ("cache", "shop.CACHE[n % 30] = bytes(400_000)"),
        ("table", "shop.TABLE or shop.TABLE.update({m: bytes(200_000) for m in range(60)})"),
        ("recent", "shop.RECENT.append(bytes(200_000))"),
        ("little", "shop.AUDIT.append(bytes(50_000))"),
    )
    suite(source, "--gcdump-leaks", status=0)
    (tmp_path / "gcdump.toml").write_text('leak-growth = "2MiB"')
    _, output = suite(source, "--gcdump-leaks")
    assert re.findall(r"the run fails: (\S+)", output) == ["shop.AUDIT"]

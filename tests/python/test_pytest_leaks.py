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
    def test_ignored():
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


def parametrized(*statements, times=60):
    tests = (
        f"@pytest.mark.parametrize('n', range({times}))\n"
        f"def test_{name}(n):\n    import shop\n    {code}\n"
        for name, code in statements
    )
    return "".join(tests)


@pytest.mark.parametrize("workers", [[], ["-n2"]], ids=["alone", "xdist"])
def test_a_holder_that_grows_fails_the_run_and_names_its_tests(suite, tmp_path, workers):
    (tmp_path / "shop.py").write_text(SHOP)
    source = parametrized(
        ("checkout", "shop.AUDIT.append(bytes(200_000))"),
        ("browse", "bytes(200_000)"),
    )
    failures, output = suite(source, "--gcdump-leaks", *workers)
    assert list(failures) == ["growth[shop.AUDIT]"]
    assert "test_checkout (" in failures["growth[shop.AUDIT]"]
    totals = ElementTree.parse(tmp_path / "result.xml").find("testsuite")
    assert (totals.get("tests"), totals.get("failures")) == ("121", "1")
    assert not (tmp_path / ".pytest_cache/v/cache/lastfailed").exists()
    verdict = output.partition("The run failed: ")[2]
    assert verdict.startswith("shop.AUDIT grew")
    assert "test_checkout (" in verdict and "test_browse" not in verdict


def test_cycles_that_no_collection_frees_fail_the_run(suite, tmp_path):
    pytest.importorskip("numpy")
    (tmp_path / "shop.py").write_text("import numpy")
    knot = "knot = shop.numpy.empty(2, object); knot[0], knot[1] = knot, b'x' * (500_000 + n)"
    source = "import shop\n" + parametrized(("tie", knot))
    output = suite(source, "--gcdump-leaks")[1]
    assert "The run failed: <held by a cycle that is never collected>" in output
    assert "1 failed by gcdump" in output.splitlines()[-1]
    suite(source, "--gcdump-leaks", "--gcdump-write-baseline=known", status=0)
    suite(source, "--gcdump-leaks", "--gcdump-baseline=known", status=0)


def test_a_deep_holder_is_found_and_can_go_into_the_baseline(suite, tmp_path):
    (tmp_path / "shop.py").write_text(SHOP)
    source = parametrized(
        ("browse", "bytes(200_000)"),
        ("pay", "shop.TILL.rolls['today'].append([str(n) * 50 + str(m) for m in range(1500)])"),
    )
    source += "def test_heavy(): Node().load = bytes(2 << 20)\ndef test_small(): Other()"
    verdict = suite(source, "--gcdump-leaks")[1].partition("The run failed: ")[2]
    assert "shop.TILL.rolls" in verdict and "test_pay" in verdict and "test_browse" not in verdict
    suite(source, "--gcdump-leaks", "--gcdump-write-baseline=known", status=0)
    kinds = [line.split()[1] for line in (tmp_path / "known").read_text().splitlines()[2:]]
    assert kinds == ["cycle", "growth"]
    suite(source, "--gcdump-leaks", "--gcdump-baseline=known", status=0)


def test_what_is_filled_once_levels_off_or_has_a_limit_passes(suite, tmp_path):
    (tmp_path / "shop.py").write_text(SHOP)
    source = parametrized(
        ("cache", "shop.CACHE[n % 30] = bytes(400_000)"),
        ("table", "shop.TABLE or shop.TABLE.update({m: bytes(200_000) for m in range(60)})"),
        ("recent", "shop.RECENT.append(bytes(200_000))"),
        ("little", "shop.AUDIT.append(bytes(50_000))"),
    )
    suite(source, "--gcdump-leaks", status=0)
    (tmp_path / "gcdump.toml").write_text('leak-growth = "2MiB"')
    _, output = suite(source, "--gcdump-leaks")
    assert re.findall(r"The run failed: (\S+)", output) == ["shop.AUDIT"]


@pytest.mark.parametrize("owner", ["leaky", "leaky.Pool", "leaky.Pool.Inner", "leaky.POOL"])
def test_containers_with_the_same_name_are_told_apart(suite, tmp_path, owner):
    leak = f"{owner}.CACHE"
    module = """
CACHE = []
class Pool:
    CACHE = []
    class Inner:
        CACHE = []
    def __init__(self):
        self.CACHE = []
class Inner:
    CACHE = []
POOL = Pool()
"""
    for name in ("leaky", "lookup"):
        (tmp_path / f"{name}.py").write_text(module)
    source = f"""
        import leaky, lookup
        @pytest.mark.parametrize("n", range(60))
        def test_it(n):
            for module in (leaky, lookup) if n == 1 else ():
                for owner in (module, module.Pool, module.Pool.Inner, module.Inner, module.POOL):
                    if owner.CACHE is not {leak}:
                        owner.CACHE.extend(range(200))
            {leak}.append(bytearray(300_000))
    """
    assert list(suite(source, "--gcdump-leaks")[0]) == [f"growth[{leak}]"]


def test_a_growing_container_does_not_get_its_namesake_blamed(suite, tmp_path):
    (tmp_path / "shop.py").write_text(SHOP + "class Log:\n    CACHE = []\n")
    source = parametrized(("it", "shop.Log.CACHE.append(n); shop.CACHE[n % 30] = bytes(600_000)"))
    suite(source, "--gcdump-leaks", status=0)


def test_a_folder_named_like_site_packages_is_the_projects_own(suite, tmp_path):
    (tmp_path / "my-packages").mkdir()
    (tmp_path / "my-packages/shop.py").write_text(SHOP)
    source = parametrized(("checkout", "shop.AUDIT.append(bytes(200_000))"))
    failures, _ = suite(source, "--gcdump-leaks", "-opythonpath=my-packages")
    assert list(failures) == ["growth[shop.AUDIT]"]


def test_a_module_whose_name_ends_in_conftest_is_checked(suite, tmp_path):
    (tmp_path / "myconftest.py").write_text("def make():\n    class Made: pass\n")
    source = "import myconftest\ndef test_a(): myconftest.make()"
    assert list(suite(source, "--gcdump")[0]) == ["test_a"]


def test_tests_that_import_modules_do_not_each_start_the_command(suite, tmp_path):
    for number in range(100):
        (tmp_path / f"part{number}.py").write_text("ITEMS = []")
    (tmp_path / "conftest.py").write_text("""
import sys
CALLS = []
sys.addaudithook(lambda event, _: event == "subprocess.Popen" and CALLS.append(event))
def pytest_unconfigure(): print("subprocesses:", len(CALLS))
""")
    source = "@pytest.mark.parametrize('n', range(100))\ndef test_it(n): __import__(f'part{n}')"
    _, output = suite(source, "--gcdump-leaks", status=0)
    assert 0 < int(output.partition("subprocesses:")[2]) < 10


@pytest.mark.parametrize("workers", [[], ["-n2"]], ids=["alone", "xdist"])
def test_a_written_baseline_has_the_growth_of_the_whole_run(suite, tmp_path, workers):
    (tmp_path / "shop.py").write_text(SHOP)
    (tmp_path / "known").write_text("gcdump baseline 1\n0123456789abcdef growth app.cache\n")
    source = parametrized(("checkout", "shop.AUDIT.append(bytes(200_000))"))
    suite(source, "--gcdump-leaks", "--gcdump-write-baseline=known", *workers, status=0)
    old, new = (line.split() for line in (tmp_path / "known").read_text().splitlines()[2:])
    assert old[2:] == ["any", "app.cache"]
    assert new[3] == "shop.AUDIT" and int(new[2]) == pytest.approx(60 * 200_000, rel=0.05)


def test_a_worker_with_too_few_tests_for_a_dump_still_counts(suite, tmp_path):
    (tmp_path / "shop.py").write_text(SHOP)
    source = """
        import shop
        def share(n):
            return pytest.param(n, marks=pytest.mark.xdist_group("few" if n < 7 else "many"))
        @pytest.mark.parametrize("n", [share(n) for n in range(45)])
        def test_checkout(n):
            shop.AUDIT.append(bytes(200_000))
    """
    # The busier worker alone stays under the limit of 8 MiB.
    failures, _ = suite(source, "--gcdump-leaks", "-n2", "--dist=loadgroup")
    assert "shop.AUDIT grew by about 8.6 MiB" in failures["growth[shop.AUDIT]"]

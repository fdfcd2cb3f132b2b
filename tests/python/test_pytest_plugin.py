"""`pytest --gcdump`, on small suites."""

import re
import shlex
import sys
from functools import partial

import pytest
from suites import suite as suite

from support import gcdump


@pytest.mark.parametrize("portable", ["0", "1"], ids=["native", "portable"])
def test_a_leak_fails_its_own_test_and_keeps_a_dump(suite, portable):
    source = """
        def test_before(): pass
        def test_leak(): Node()
        def test_after(): pass
    """
    failures, _ = suite(source, "--gcdump", env={"GCDUMP_PORTABLE": portable})
    assert list(failures) == ["test_leak"]
    assert "library.Node" in failures["test_leak"] and ".me" in failures["test_leak"]
    hint = re.search(r"gcdump (why .*)", failures["test_leak"])[1]
    assert ".me" in gcdump(*shlex.split(hint)).stdout


def test_testing_itself_raises_no_alarm(suite, tmp_path):
    source = """
        import dataclasses, enum
        from unittest import mock

        @pytest.fixture
        def cyclic():
            Node()
            yield Node()
            Node()

        def test_fixtures(cyclic, tmp_path, monkeypatch, capsys, caplog):
            cyclic.child = [cyclic]
            monkeypatch.setenv("A", "b")
            print("hello")
            assert capsys.readouterr().out == "hello\\n"
            try:
                fail()
            except ValueError:
                logging.exception("it failed")
            assert caplog.records

        def test_late_fixtures(request):
            request.getfixturevalue("cyclic")
            request.getfixturevalue("tmp_path")

        def test_raises():
            with pytest.raises(ValueError):
                fail()
            with pytest.raises(ValueError) as caught:
                fail()
            error = caught.value
            assert caught.traceback and str(caught) and error

        def test_exconly():
            with pytest.raises(ValueError) as caught:
                fail()
            assert caught.exconly(tryshort=True) == "ValueError"
            assert caught.errisinstance(ValueError) and caught.match("")

        if hasattr(pytest, "Subtests"):
            def test_subtests(subtests):
                for number in range(2):
                    with subtests.test("case", number=number):
                        print(number)
                with subtests.test():
                    pytest.skip()

        def test_warns_and_approx():
            with pytest.warns(UserWarning) as record:
                warnings.warn("careful")
            assert [len(record)] == pytest.approx([1.0])

        def test_import():
            import xml.dom.minidom
            pytest.importorskip("wave")

        def test_local_classes():
            @dataclasses.dataclass
            class Point:
                x: int
            class Colour(enum.Enum):
                RED = 1
            Colour.__module__ = "faked"
            assert Point(Colour.RED)

        def test_mocks():
            with mock.patch("os.getcwd") as patched:
                patched().anything[0]
            mock.create_autospec(fail)()

        def test_asyncio():
            asyncio.run(asyncio.sleep(0))

        def test_skipped():
            Node()
            pytest.skip()

        class Case(unittest.TestCase):
            def setUp(self):
                self.node = Node()
                self.addCleanup(Node)
            def tearDown(self):
                del self.node
            def test_case(self):
                with self.subTest(), self.assertRaises(ValueError):
                    fail()

        class AsyncCase(unittest.IsolatedAsyncioTestCase):
            async def test_async_case(self):
                await asyncio.sleep(0)
    """
    suite(source, "--gcdump", "--gcdump-dir=dumps", status=0)
    assert not (tmp_path / "dumps").exists()  # none of them even needed the analyzer


def test_no_exemption_hides_a_real_leak(suite):
    source = """
        def test_beside_raises():
            node = Node()
            with pytest.raises(ValueError) as caught:
                fail()

        def test_inside_raises():
            with pytest.raises(ValueError) as caught:
                fail_and_remember()

        def test_local_class():
            class Local(Node):
                pass
            Local()

        def test_library_class():
            make_class()

        def test_survivor():
            node = Node()
            gc.collect()

        def test_patched_subprocess(monkeypatch):
            monkeypatch.delattr("subprocess.Popen")
            monkeypatch.chdir("/")
            Node()

        class Case(unittest.TestCase):
            def test_case(self):
                Node()
    """
    failures, _ = suite(source, "--gcdump")
    assert len(failures) == source.count("def test_")
    assert all("left garbage.\n" in message for message in failures.values())
    assert "remembered" in failures["test_inside_raises"]
    assert "ExceptionInfo" not in failures["test_beside_raises"]


def test_a_test_that_fails_by_itself_is_left_alone(suite):
    source = """
        def test_plain():
            assert not Node()
        class Case(unittest.TestCase):
            def test_case(self):
                self.assertFalse(Node())
        @pytest.mark.xfail(strict=True)
        def test_known_leak():
            Node()
    """
    failures, _ = suite(source, "--gcdump")
    assert list(failures) == ["test_plain", "test_case"]
    assert not any("garbage" in message for message in failures.values())


MARKED = """
def test_unmarked(): Node()

@pytest.mark.gcdump
class TestIn:
    def test_in(self): Node()

    @pytest.mark.gcdump(False)
    def test_out(self): Node()

    @pytest.mark.gcdump(ignore_types=["library.Node"])
    def test_ignored(self): Node()

    @pytest.mark.gcdump(ignore_type="library.Node")
    def test_misspelt(self): pass
"""


def test_markers(suite):
    failures, _ = suite(MARKED, "--strict-markers")
    assert set(failures) == {"test_in", "test_misspelt"}
    assert "ignore_type" in failures["test_misspelt"]
    assert set(suite(MARKED, "--gcdump")[0]) == {"test_unmarked", "test_in", "test_misspelt"}


@pytest.mark.parametrize("workers", [[], ["-n2"]], ids=["alone", "xdist"])
def test_baseline(suite, tmp_path, workers):
    if workers:
        pytest.importorskip("xdist")
    first = "def test_a(): Node()\ndef test_b(): Node()\n"
    suite(first + "def test_c(): make_class()", "--gcdump-write-baseline=known", *workers, status=0)
    second = first + "def test_c(): Other()\ndef test_d(): ring = []; ring.append(ring)"
    failures, output = suite(second, "--gcdump", "--gcdump-baseline=known", *workers)
    assert list(failures) == ["test_d"]
    stale = output.partition("did not occur")[2].partition("===")[0]
    assert "Made" in stale and "Node" not in stale


def test_the_plugin_writes_a_baseline_as_the_command_does(suite, tmp_path):
    for name in ("plugin", "command"):
        (tmp_path / name).write_text("gcdump baseline 1\n0123456789abcdef growth app.cache\n")
    calls = ["Other()", "make_class()", "Node()", "Node()"]
    tests = "".join(f"def test_{at}(): {code}\n" for at, code in enumerate(calls))
    suite(tests, "--gcdump-write-baseline=plugin", status=0)
    program = [sys.executable, "-c", f"from library import *; {'; '.join(calls)}"]
    gcdump("run", "--write-baseline", "command", "--", *program, cwd=tmp_path)
    expected = (tmp_path / "command").read_text()
    assert "app.cache" in expected and "library.Node" in expected
    # One has the size in the largest test, and the other that in the whole program.
    without_sizes = partial(re.sub, r" +\d+  ", "  ")
    assert without_sizes((tmp_path / "plugin").read_text()) == without_sizes(expected)


def test_settings_are_read_from_the_project(suite, tmp_path):
    (tmp_path / "gcdump.toml").write_text('ignore-type = ["library.Node"]')
    failures, _ = suite("def test_a(): Node()\ndef test_b(): Other()", "--gcdump")
    assert list(failures) == ["test_b"]


@pytest.mark.parametrize(
    ("setting", "failing"),
    [
        ('max-bytes = "1MiB"', ["test_heavy", "test_native"]),
        ("max-objects = 100", ["test_many"]),
        ('fail-on = "resurrection"', ["test_generator"]),
    ],
)
def test_limits_and_kinds_mean_what_they_do_for_the_command(suite, tmp_path, setting, failing):
    (tmp_path / "gcdump.toml").write_text(setting)
    source = """
        import zlib
        def test_heavy(): Node().load = bytes(2 << 20)
        def test_many(): Node().load = [[] for _ in range(200)]
        def test_generator():
            node = Node()
            node.load = (node for _ in "ab")
            next(node.load)
        def test_native():
            Node().load = streams = [zlib.compressobj() for _ in range(30)]
            for stream in streams:
                stream.compress(bytes(range(256)) * 1000)
    """
    assert list(suite(source, "--gcdump")[0]) == failing


@pytest.mark.parametrize("workers", [[], ["-n2"]], ids=["alone", "xdist"])
def test_one_mistake_and_one_stale_entry_are_shown_once(suite, tmp_path, workers):
    (tmp_path / "known").write_text("gcdump baseline 1\n0123456789abcdef cycle long gone\n")
    source = "@pytest.mark.parametrize('n', range(6))\ndef test_a(n): Node()"
    failures, output = suite(source, "--gcdump", "--gcdump-baseline=known", "-rN", *workers)
    assert len(failures) == 6 and all("library.Node" in text for text in failures.values())
    assert output.count("cut here") == output.count("long gone") == 1
    assert "test_it.py::test_a (6 cases)" in output


def test_a_baseline_alone_says_that_it_checks_nothing(suite, tmp_path):
    (tmp_path / "known").write_text("gcdump baseline 1\n")
    _, output = suite("def test_a(): Node()", "--gcdump-baseline=known", status=0)
    assert "alone checks nothing" in output


def test_a_baseline_elsewhere_does_not_move_the_root_directory(suite, tmp_path, tmp_path_factory):
    known = tmp_path_factory.mktemp("elsewhere") / "known"
    known.write_text("gcdump baseline 1\n")
    (tmp_path / "gcdump.toml").write_text('ignore-type = ["library.Node"]')
    _, output = suite("def test_a(): Node()", "--gcdump", "--gcdump-baseline", known, status=0)
    assert re.findall("rootdir: (.*)", output) == [str(tmp_path)]

"""Memory that a fork does not get, or gets empty, is in the dump all the same."""

import platform

import pytest

from support import gcdump, report, run_script

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="there is no native walker")

ADVICE = {"MADV_DONTFORK": 10, "MADV_WIPEONFORK": 18}
# Libraries mark whole pages, and so also whatever lies beside their buffers.
PROGRAM = """
import ctypes, gc, gcdump, mmap, os, sys, time
gc.collect(); gc.disable()
class Knot:
    def __init__(self):
        self.me, self.load = self, [None] * 100
def mark(address, size):
    start, length = ctypes.c_void_p(address & -4096), ctypes.c_size_t(size)
    assert ctypes.CDLL(None).madvise(start, length, int(sys.argv[1])) == 0
knots = [Knot() for _ in range(2000)]
for knot in knots[::200]:
    mark(id(knot), 4096)
    mark(ctypes.c_size_t.from_address(id(knot.load) + 24).value, 8192)
del knots, knot
REGISTERED = mmap.mmap(-1, 20 << 20, mmap.MAP_PRIVATE)
for _ in range(12 << 8):
    REGISTERED.write(b"x" * 4096)
mark(ctypes.addressof(ctypes.c_char.from_buffer(REGISTERED)), 20 << 20)
"""
# RSS has to rise after the marks have been made, or an earlier heap would be as good.
PEAK = "ballast = b'x' * (8 << 20); time.sleep(1); del ballast; REGISTERED.close()"


def assert_whole(heap):
    result = report("analyze", heap)
    assert not result["partial"]
    assert not [caveat for caveat in result["caveats"] if "damaged" in caveat["text"]]
    assert sum(found["types"].get("__main__.Knot", 0) for found in result["findings"]) == 2000
    owner = report("top", heap)["owners"][0]
    assert (owner["expression"], owner["retained_native"]) == ("__main__.REGISTERED", 12 << 20)


@pytest.mark.parametrize("advice", ADVICE)
@pytest.mark.parametrize("call", ["dump('heap.gcdump')", "dump('heap.gcdump', wait=False).wait()"])
def test_dump(any_python, tmp_path, advice, call):
    run_script(any_python, tmp_path, f"{PROGRAM}gcdump.{call}", ADVICE[advice])
    assert_whole(tmp_path / "heap.gcdump")


@pytest.mark.parametrize("advice", ADVICE)
@pytest.mark.parametrize(
    ("flags", "ending"),
    [([], ""), ([], "os._exit(0)"), (["--peak"], PEAK)],
    ids=["exit", "hard exit", "peak"],
)
def test_run(any_python, tmp_path, advice, flags, ending):
    program = [any_python, "-c", PROGRAM + ending, ADVICE[advice]]
    gcdump("run", *flags, "-o", "heap.gcdump", "--", *program, cwd=tmp_path)
    assert_whole(tmp_path / "heap.gcdump")

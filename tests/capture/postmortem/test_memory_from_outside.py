"""The ledger, ownership and stacks from a pid and from cores."""

import pytest
from subjects import core_of, gcore, running

from extension.compiler import compile_c, install_extension
from support import gcdump, report

MIB = 1 << 20
MIXED = """
    import mmap, owners, threading
    OWNED = [owners.chain(1 << 20) for _ in range(10)] + [owners.pooled(5 << 20)]
    OWNED.append(mmap.mmap(-1, 99 << 20)); OWNED[-1].write(b"x" * (5 << 20))
    ZEROS, UNTOUCHED = bytearray(30 << 20), bytes(90 << 20)
    owners.keep_in_c(8 << 20)
    holes = [b"x" * 50_000 for _ in range(300)][19::20]
"""


def assert_mixed(result):
    memory = {part: size / MIB for part, size in result["memory"].items()}
    assert sum(memory.values()) == 2 * memory["rss"]
    assert memory["native_owned"] == pytest.approx(20, abs=1)
    assert memory["native_other"] == pytest.approx(8, abs=1)
    if result["process"].get("free_threaded"):  # mimalloc writes the zeros, and has wider classes
        assert memory["objects"] == pytest.approx(125, abs=4)
        assert memory["malloc_free"] == pytest.approx(16, abs=4)
    else:
        assert memory["objects"] == pytest.approx(35, abs=4)
        assert memory["malloc_free"] == pytest.approx(14, abs=1.5)
    assert memory["unknown"] < 1
    assert memory["stacks"] > 0
    (owned,) = [cause for cause in result["causes"] if cause.get("holder") == "__main__.OWNED"]
    assert owned["native_bytes"] / MIB == pytest.approx(20, abs=1)


def test_a_pid_has_the_ledger_of_the_kernel(subject, folder):
    install_extension(subject, folder, "owners")
    with running(subject, folder, MIXED) as process:
        result = report("analyze", "--pid", process.pid)
    assert_mixed(result)
    assert result["memory"]["rss"] == pytest.approx(result["process"]["rss"], abs=MIB)


def test_a_core_gives_an_estimate(any_python, folder):
    install_extension(any_python, folder, "owners")
    # A copy does not map the pages of shared memory, but its core has them.
    result = report("analyze", core_of(any_python, folder, MIXED))
    assert_mixed(result)
    assert result["allocators"]["estimated"]


def test_so_does_a_debuggers_core(any_python, folder):
    install_extension(any_python, folder, "owners")
    with running(any_python, folder, MIXED) as process:
        result = report("analyze", gcore(process, folder))
    assert_mixed(result)
    assert "ending" not in result["process"]


def test_a_core_says_how_it_ended_and_what_each_stack_keeps(subject, folder):
    source = """
        import asyncio, threading
        started = threading.Barrier(4)
        def wait_for_jobs():
            batch = b"x" * (1 << 20); batch += b"y"
            started.wait(); threading.Event().wait()
        async def fetch():
            body = bytearray(5 << 20)
            await asyncio.Event().wait()
        def decode_frame():
            most = resource.getrlimit(resource.RLIMIT_CORE)[1]
            resource.setrlimit(resource.RLIMIT_CORE, (most, most))
            ctypes.string_at(8)
        for _ in range(3): threading.Thread(target=wait_for_jobs).start()
        started.wait()
        loop = asyncio.new_event_loop(); task = loop.create_task(fetch())
        loop.run_until_complete(asyncio.sleep(0.1))
        decode_frame()
    """
    core = core_of(subject, folder, source)
    assert "Ended by SIGSEGV in decode_frame (" in gcdump(core).stdout.splitlines()[2]
    crashed, task, waiting = report("threads", core)["stacks"]
    assert crashed["signalled"]
    assert [frame["function"] for frame in crashed["frames"]] == [
        "string_at",
        "decode_frame",
        "<module>",
    ]
    assert crashed["frames"][1]["text"] == "ctypes.string_at(8)"
    assert (task["kind"], task["bytes"] // MIB) == ("task", 5)
    assert task["frames"][-1]["variables"][0]["name"] == "body"
    assert (len(waiting["ids"]), waiting["bytes"] // MIB) == (3, 3)
    assert "batch (bytes, 3.0 MiB)" in gcdump("threads", core).stdout


def test_a_capture_makes_no_library_resident(any_python, folder):
    (folder / "table.c").write_text("const char table[20 << 20] = {1}; int one(void) { return 1; }")
    flags = ["-shared", "-fPIC", "-Wl,--build-id=none"]
    compile_c(any_python, folder / "table.c", folder / "table.so", *flags)
    with running(any_python, folder, "ctypes.CDLL('./table.so')") as process:
        first, second = (report("top", "--pid", process.pid)["memory"]["rss"] for _ in range(2))
    assert second - first < MIB
    assert first < 20 * MIB

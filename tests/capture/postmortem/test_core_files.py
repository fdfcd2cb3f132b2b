"""Cores as they come: from the kernel and from gdb, packed, piped, huge and cut short."""

import gzip
import json
import shutil
import struct
from pathlib import Path

import pytest
from subjects import (
    PROGRAM_HEADER,
    assert_exact,
    caveats_of,
    core_of,
    finish,
    gcore,
    header_of,
    program_headers,
    refusal,
    require_kernel_cores,
    rows_with,
    running,
)

from support import FETCHED, GCDUMP, call, find_interpreter, gcdump, is_free_threaded, report


def test_kernel_core_is_exact(subject, folder):
    core = core_of(subject, folder)
    assert_exact(core, folder)
    header = header_of(core)
    assert header["source"] == "core"
    assert header["python"] == call(subject, "-V").stdout.split()[1]
    # patchelf, which scripts/pythons uses, moves a build id out of what a core has.
    patched = Path(subject).is_relative_to(FETCHED)
    assert [text for text in caveats_of(core) if not (patched and "no build id" in text)] == []


def test_gcore_is_exact(subject, folder):
    with running(subject, folder) as process:
        core = gcore(process, folder)
        finish(process)
    assert_exact(core, folder)


def test_changed_settings_do_not_hide_the_lists(subject, folder):
    source = """
        litter()
        gc.freeze()
        gc.set_threshold(0, 123456789)
        litter()
    """
    core = core_of(subject, folder, source)
    assert_exact(core, folder)
    settings = header_of(core)["gc"]
    assert (settings["enabled"], settings["thresholds"][:2]) == (False, [0, 123456789])
    assert len(rows_with('"gen":"permanent"', core)) > 1000


def test_no_address_is_taken_without_randomisation(subject, folder):
    fixed = ["setarch", "x86_64", "-R"]
    if call(*fixed, "true", status=None).returncode != 0:
        pytest.skip("address randomisation cannot be turned off here")
    core = core_of(subject, folder, launcher=fixed)
    call(*fixed, GCDUMP, "capture", "--core", core, "-o", folder / "heap.gcdump")
    assert_exact(folder / "heap.gcdump", folder)


def test_findings_match_a_dump_from_inside(python, folder):
    source = """
        import gcdump
        def hidden():
            def function():
                return 1.5
            box = Node()
            box.code = function.__code__.replace(co_consts=(None, box))
        def failing():
            try:
                raise OSError
            except OSError as error:
                kept = error
        gcdump.dump("warm-up.gcdump")
        gc.collect()
        litter(); hidden(); failing()
        gcdump.dump("inside.gcdump")
    """
    core = core_of(python, folder, source)
    findings = report("analyze", core)["findings"]
    # A free-threaded build tracks code objects.
    kinds = {"cycle"} if is_free_threaded(python) else {"cycle", "hidden-cycle"}
    assert kinds <= {finding["kind"] for finding in findings}
    assert findings == report("analyze", folder / "inside.gcdump")["findings"]


def test_references_that_a_frame_borrows(subject, folder):
    source = """
        def pause_with(node):
            print(node, node, (yield))
        async def nested(node):
            print(node, await Waiting())
        class Waiting:
            def __await__(self):
                yield
        gc.collect()
        kept = []
        for number in range(100):
            node = Node()
            node.paused = pause_with(node) if number % 2 else nested(node)
            node.paused.send(None)
            if number < 10:
                kept.append(node)
        del node
    """
    found = report("analyze", core_of(subject, folder, source), "--objects")
    assert sum(item["type"] == "__main__.Node" for item in found["garbage"]) == 90
    kinds = {
        f["kind"] for f in found["findings"] if {"generator", "coroutine", "dict"} & set(f["types"])
    }
    assert kinds == {"resurrection"}


def test_a_core_has_every_interpreter(subject, folder):
    source = """
        try:
            import _interpreters as interpreters
        except ImportError:
            import _xxsubinterpreters as interpreters
        others = [interpreters.create() for _ in range(3)]
        interpreters.destroy(others.pop())
        for other in others:
            interpreters.run_string(other, "class Foreign: pass\\nkept = Foreign()")
            interpreters.run_string(other, "import gc; gc.collect()")
        gc.collect()
        litter()
        ready(); os.read(0, 1)
        TRUTH = "gc.set_debug(gc.DEBUG_SAVEALL); gc.collect()"
        TRUTH += "; print(*map(id, gc.garbage), flush=True)"
        exec(TRUTH)
        # A free-threaded build leaves the code that each has run to its collector.
        for other in others if "free-threading" in sys.version else ():
            interpreters.run_string(other, TRUTH)
        os._exit(0)
    """
    with running(subject, folder, source) as process:
        core = gcore(process, folder)
        truth = process.communicate(b"\n", timeout=120)[0].split()
    (folder / "truth.json").write_text(json.dumps(list(map(int, truth))))
    assert_exact(core, folder)
    assert report("analyze", core)["process"]["interpreters"] == 3
    assert report("why", core, "Foreign")["count"] == 2


def test_packed_and_piped_cores(any_python, folder):
    core = core_of(any_python, folder)
    (folder / "packed.gz").write_bytes(gzip.compress(core.read_bytes(), 1))
    assert_exact(folder / "packed.gz", folder)
    assert_exact("-", folder, input=core.read_bytes(), text=False)
    if not shutil.which("zstd"):
        pytest.skip("zstd is not installed")
    call("zstd", "-1", core, "-o", folder / "packed.zst")
    assert_exact(folder / "packed.zst", folder)
    message = refusal("analyze", folder / "packed.zst", env={"TMPDIR": str(folder / "absent")})
    assert "TMPDIR" in message


def test_every_command_takes_a_core(any_python, folder):
    core = core_of(any_python, folder, "litter(); kept = Node(); kept.secret = 'hunter' + str(2)")
    assert "Node" in gcdump("top", core, "--format", "json").stdout
    assert "kept" in gcdump("why", core, "__main__.Node").stdout
    assert report("diff", core, core)["findings"] == []
    dump = folder / "heap.gcdump"
    gcdump("capture", "--core", core, "-o", dump)
    assert_exact(dump, folder)
    assert not rows_with("hunter2", dump)
    gcdump("capture", "--core", core, "-o", dump, "--previews")
    assert rows_with("hunter2", dump)


def test_more_segments_than_a_process_may_map(any_python, folder):
    core = core_of(any_python, folder)
    data = bytearray(core.read_bytes())
    headers = program_headers(data)
    # Pages with a guard between each two, as the stacks of many threads have.
    for page in range(70_000):
        flags, address = 6 * (page % 2), (1 << 40) + 4096 * page
        headers.append((1, flags, len(data), address, 0, 0, 4096, 4096))
    table = b"".join(PROGRAM_HEADER.pack(*header) for header in headers)
    struct.pack_into("<QQ", data, 32, len(data), len(data) + len(table))
    struct.pack_into("<HHH", data, 56, 0xFFFF, 64, 1)
    core.write_bytes(data + table + struct.pack("<44xI16x", len(headers)))
    assert_exact(core, folder)


def test_a_vast_untouched_mapping_costs_nothing(any_python, folder):
    source = """
        import mmap
        MAP_NORESERVE = 0x4000
        vast = mmap.mmap(-1, 16 << 30, mmap.MAP_PRIVATE | MAP_NORESERVE)
        vast[0] = vast[-1] = 1
        litter()
    """
    assert_exact(core_of(any_python, folder, source), folder)


def test_a_core_cut_short_is_partial_or_refused(any_python, folder):
    core = core_of(any_python, folder)
    data = core.read_bytes()
    truth = set(json.loads((folder / "truth.json").read_text()))
    cut = folder / "cut"
    statuses = set()
    for length in [4, 63, 64, 1000, 20_000, *(len(data) * n // 12 for n in range(1, 12)), -5000]:
        cut.write_bytes(data[:length])
        done = gcdump("analyze", cut, "--objects", "--format", "json", status=None)
        statuses.add(done.returncode)
        if done.returncode == 3:
            assert str(cut) in done.stderr and "cut short" in done.stderr and not done.stdout
            continue
        assert {item["id"] for item in json.loads(done.stdout)["garbage"]} <= truth
        assert any(partial and "cut short" in text for text, partial in caveats_of(cut).items())
        gcdump("analyze", cut, "--fail-on", "uncollectable", status=1)
    assert statuses == {0, 3}


@pytest.mark.parametrize(
    ("offset", "value", "cause"),
    [
        (16, b"\x03", "not a core file"),
        (18, b"\xb7", "not from x86-64"),
        (54, b"\x01", "wrong size"),
        (64 + 56 + 16, b"\x01", "invalid segment of"),
    ],
)
def test_a_corrupt_header_is_named(any_python, folder, offset, value, cause):
    core = core_of(any_python, folder)
    with core.open("r+b") as file:
        file.seek(offset)
        file.write(value)
    message = refusal("analyze", core)
    assert f"{core}: byte " in message and cause in message


def test_the_core_of_another_program_is_refused(folder):
    require_kernel_cores()
    call("sh", "-c", "ulimit -c $(ulimit -H -c); kill -ABRT $$", cwd=folder, status=None)
    assert "not Python" in refusal("analyze", next(folder.glob("core*")))


def test_an_older_python_is_refused_by_name(folder):
    python = find_interpreter("3.8") or pytest.skip("CPython 3.8 is not installed")
    assert "CPython 3.8" in refusal("analyze", core_of(python, folder))

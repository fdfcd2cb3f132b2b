"""The portable dumper harms nothing, whatever the heap holds, and its file is whole or absent."""

import json
import os
import stat

import pytest
from runtimes import run

from support import WITH_GIL, gcdump, report, rows


@pytest.mark.parametrize("runtime", [*WITH_GIL, "pyodide"])
def test_it_runs_no_code_of_the_programs_and_changes_nothing(runtime, tmp_path):
    source = """
        import ctypes, gc, sys, weakref
        from unittest import mock
        gc.collect()
        gc.disable()
        import portable
        assert gc.collect() == 0

        calls = []
        def trap(name):
            def method(*arguments):
                calls.append(name)
                raise SystemExit(name)
            return method

        def arm(cls):
            for name in ("getattr getattribute hash eq bool len iter getitem repr str sizeof "
                         "index format").split():
                type.__setattr__(cls, f"__{name}__", trap(name))

        class Meta(type):
            pass

        def hostile(base):
            traps = {name: property(trap(name)) for name in ("__class__", "__dict__", "shadowed")}
            methods = {name: trap(name) for name in ("keys", "values", "items", "fileno")}
            return Meta("Hostile", (base,), {**traps, **methods, "__module__": 7})

        classes = [hostile(base) for base in (object, dict, list, tuple, str, int, set, OSError)]
        things = [cls() for cls in classes]
        things += [{things[0]: 1, things[4]: 2}, mock.MagicMock(), mock.Mock(spec=dict)]
        things += [weakref.proxy(set()), weakref.proxy(things[0], id), trap("function")]
        things[-1].__qualname__ = things[4]
        things[0].attribute = things[1]["key"] = things
        for cls in [*classes, Meta]:
            arm(cls)

        class Plain:
            pass

        def generate(local):
            yield

        def state():
            watched = [plain, generator, generate, generate.__code__]
            return [list(map(id, gc.get_referents(item))) for item in watched]

        def caller():
            local = Plain()
            portable.dump("heap.gcdump", previews=True)
            portable.dump("young.gcdump", young=True)
            alive = weakref.ref(local)
            del local
            assert alive() is None

        plain, generator = Plain(), generate([])
        plain.attribute = []
        gc.collect()
        before = state()
        caller()
        assert state() == before
        assert gc.collect() == 0
        assert not calls, calls
        assert not gc.isenabled()
    """
    run(runtime, tmp_path, source)
    assert report("analyze", tmp_path / "heap.gcdump")["summary"]["unreachable"] == 0


@pytest.mark.parametrize("runtime", ["3.9", "3.11", "3.13", "3.14"])
def test_running_threads_neither_suffer_nor_tear_the_dump(runtime, tmp_path):
    source = """
        import gc, sys, threading, time
        import portable

        class Live:
            pass

        def shuffle():
            ring = Live()
            ring.me = ring
            places = [[ring], {}, {"text": "a" * len(errors)}]
            del ring
            while not done:
                places[1][str(time.time())] = places[0].pop()
                places[0].append(places[1].popitem()[1])

        def slowly(length):
            for number in range(length):
                time.sleep(0.001)
                yield [number]

        def fill_tuples():
            while not done:
                tuple(slowly(30))

        def collect():
            while not done:
                gc.collect(0)
                time.sleep(0.001)

        done, errors = False, []
        threading.excepthook = errors.append
        sys.setswitchinterval(1e-4)
        threads = [threading.Thread(target=job) for job in (shuffle, fill_tuples, collect)]
        for thread in threads:
            thread.start()
        try:
            for number in range(2):
                portable.dump(f"{number}.gcdump")
        finally:
            done = True
        for thread in threads:
            thread.join()
        assert not errors, errors
        assert gc.isenabled()
    """
    run(runtime, tmp_path, source)
    for heap in tmp_path.glob("*.gcdump"):
        done = gcdump("analyze", heap, "--objects", "--format", "json")
        assert "refcount" not in done.stderr
        assert "__main__.Live" not in {item["type"] for item in json.loads(done.stdout)["garbage"]}
    roots = {(row["label"], row["root"]) for row in rows(heap) if row.get("kind") == "frame"}
    assert ("shuffle", "local places") in roots


def test_a_young_dump_does_not_grow_with_the_old_heap(version, tmp_path):
    source = """
        import gc, portable
        gc.disable()
        tracked = [[] for _ in range(50_000)]
        untracked = tuple(str(number) for number in range(50_000))
        gc.collect()
        ring = [tracked, untracked, {"own": bytes(100_000)}]
        ring.append(ring)
        del ring
        portable.dump("heap.gcdump", young=True)
    """
    run(version, tmp_path, source)
    result = report("analyze", tmp_path / "heap.gcdump")
    assert result["summary"]["objects"] < 100
    assert [100_000 < finding["bytes"] < 101_000 for finding in result["findings"]] == [True]


def test_a_deep_chain_of_untracked_tuples_is_written_whole(tmp_path):
    source = """
        import ctypes, portable
        chain = ()
        for _ in range(5000):
            chain = (chain,)
            ctypes.pythonapi.PyObject_GC_UnTrack(ctypes.py_object(chain))
        portable.dump("heap.gcdump")
    """
    run("3.11", tmp_path, source)
    assert (
        sum(
            row.get("names") == ["[0]"] and "gen" not in row
            for row in rows(tmp_path / "heap.gcdump")
        )
        >= 5000
    )


@pytest.mark.parametrize("runtime", ["3.9", "3.13"])
def test_without_ctypes_or_compression_it_says_what_is_missing(runtime, tmp_path):
    source = """
        import gc, sys
        sys.modules.update(ctypes=None, zlib=None, _zstd=None)
        import portable

        class Node:
            def __del__(self):
                pass

        gc.collect()
        gc.disable()
        node = Node()
        node.me = node
        del node
        portable.dump("heap.gcdump")
    """
    run(runtime, tmp_path, source)
    heap = tmp_path / "heap.gcdump"
    assert heap.read_bytes().startswith(b'{"format":"gcdump"')
    garbage = report("analyze", heap, "--objects")["garbage"]
    assert [item["type"] for item in garbage if item["finalizer"]] == ["__main__.Node"]
    assert "without ctypes" in gcdump("analyze", heap).stdout


def test_the_file_is_private_and_whole_or_absent(tmp_path):
    source = """
        import errno, gc, os, resource, signal, portable
        os.umask(0)
        portable.dump("heap.gcdump")
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
        for path, code in ("heap.gcdump", errno.EFBIG), ("no/such.gcdump", errno.ENOENT):
            try:
                portable.dump(path)
            except OSError as error:
                assert (error.errno, error.filename) == (code, path)
            else:
                raise AssertionError(path)
        assert gc.isenabled()
    """
    run("3.11", tmp_path, source)
    assert sorted(os.listdir(tmp_path)) == ["app.py", "heap.gcdump", "portable.py"]
    assert stat.S_IMODE((tmp_path / "heap.gcdump").stat().st_mode) == 0o600
    assert rows(tmp_path / "heap.gcdump")[-1]["end"]

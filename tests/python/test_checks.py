"""no_cycles and no_growth, in real interpreters."""

import textwrap

import pytest

from support import run_script, skip_if_free_threaded

PRELUDE = """
import gc, gcdump

class Node:
    def __init__(self):
        self.me = self

class Other(Node):
    pass

def caught(check):
    try:
        check()
    except gcdump.LeakError as error:
        return error

def left(block, **options):
    '''The types of the Nodes that no_cycles finds after block(), with their counts.'''
    def check():
        with gcdump.no_cycles(**options):
            block()
    error = caught(check)
    if not error:
        return None
    found = [item for finding in error.report.findings for item in finding.types.items()]
    return {name[9:]: count for name, count in found if name.startswith("__main__.")}
"""


@pytest.fixture
def check(tmp_path):
    def run(python, source, **options):
        return run_script(python, tmp_path, PRELUDE + textwrap.dedent(source), **options)

    return run


@pytest.mark.parametrize("portable", ["0", "1"], ids=["native", "portable"])
def test_only_what_the_block_left_is_judged(python, check, portable):
    source = """
        kept = []
        assert left(lambda: kept.append(Node())) is None
        Other()
        assert left(lambda: None) is None
        Other()
        assert left(lambda: [Node() for _ in range(3000)]) == {"Node": 3000}
    """
    check(python, source, env={"GCDUMP_PORTABLE": portable})


def test_the_error_carries_the_report(any_python, check):
    source = """
        import pickle
        error = pickle.loads(pickle.dumps(caught(gcdump.no_cycles()(lambda: Node() and None))))
        assert isinstance(error, AssertionError)
        assert "Node" in str(error) and ".me" in str(error)
        assert error.report.findings[0].cut[0].edge == ".me"
    """
    check(any_python, source)


def test_pickles_keep_their_module_names(any_python, check):
    source = """
        import pickle
        stored = (
            b"cgcdump._gate\\nLeakError\\n(Vleak\\ncgcdump._report\\nSummary\\n(I3\\ntRtR."
        )
        error = pickle.loads(stored)
        assert type(error) is gcdump.LeakError and error.report == gcdump.Summary(objects=3)
        assert pickle.loads(b"cgcdump._command\\nAnalysisError\\n.") is gcdump.AnalysisError
    """
    check(any_python, source)


def test_the_error_leaves_out_the_baselines_other_entries(any_python, check, tmp_path):
    (tmp_path / "known").write_text("gcdump baseline 1\n0123456789abcdef cycle long gone\n")
    source = """
        error = caught(gcdump.no_cycles(baseline="known")(lambda: Node() and None))
        assert error.report.findings[0].fingerprint in str(error) and "long gone" not in str(error)
    """
    check(any_python, source)


def test_garbage_that_its_finalizers_would_hide(python, check):
    source = """
        def suspended():
            def generator():
                me = yield
                yield
            it = generator()
            next(it)
            it.send(it)
        assert left(suspended) == {}

        class Phoenix(Node):
            def __del__(self):
                revived.append(self)
        revived = []
        gc.disable()
        assert left(Phoenix) == {"Phoenix": 1}
        assert not revived
    """
    check(python, source)


def test_it_agrees_with_the_collector_on_random_graphs(python, check):
    source = """
        import random
        from gcdump._checks.block import TrackedBlock

        def build(seed):
            rng = random.Random(seed)
            nodes = [[] for _ in range(30)]
            for _ in range(rng.randrange(60)):
                target = rng.choice(nodes)
                rng.choice(nodes).append(rng.choice([target, (target,), {1: target}]))
            return rng.sample(nodes, 2)

        gc.disable()
        total = 0
        for seed in range(100):
            roots = None
            gc.collect()
            with TrackedBlock() as block:
                roots = build(seed)
                found = sorted(map(id, block.garbage()))
            gc.set_debug(gc.DEBUG_SAVEALL)
            gc.collect()
            gc.set_debug(0)
            assert found == sorted(map(id, gc.garbage)), seed
            total += len(found)
            gc.garbage.clear()
        assert total
    """
    check(python, source)


def test_ids_of_dead_objects_are_never_garbage(python, check):
    skip_if_free_threaded(python, "has its garbage listed by the walker")
    source = """
        from gcdump._checks.reachability import unreachable
        gc.collect()
        gc.disable()
        for count in range(1, 50):
            dead = [([], iter([]), map(id, []), (n,), (n, n), [].clear) for n in range(count)]
            ids = {id(item) for items in dead for item in items}
            del dead
            assert not unreachable(ids, 0)
    """
    check(python, source)


def test_a_clean_block_needs_no_analyzer(any_python, check):
    source = """
        import sys
        block = gcdump.no_cycles()
        events = []
        sys.addaudithook(lambda event, arguments: events.append((event, *arguments[:1])))
        with block:
            kept = Node()
        outside = [event for event in events if event[0] in ("open", "subprocess.Popen")]
        assert outside == [("open", "/proc/self/statm")]
    """
    check(any_python, source)


def test_a_block_that_collects(python, version, check):
    # There, gc.collect(1) is one increment, which need not reach the young objects.
    generations = [0, 2] if version == "3.14-incremental" else [0, 1, 2]
    source = f"""
        old = [Other()]
        gc.collect()
        old.clear()
        for generation in {generations}:
            def survives():
                node = Node()
                gc.collect(generation)
            assert left(survives) == {{"Node": 1}}
            assert left(lambda: (Node() and None, gc.collect(generation))) is None
    """
    check(python, source)


def test_nesting(python, check):
    source = """
        def before():
            Node()
            assert left(lambda: None) is None
            assert left(Other) == {"Other": 1}
            assert not gc.isenabled()
        assert left(before) == {"Node": 1, "Other": 1}
        ignore = {"ignore_types": "__main__.Other"}
        assert left(lambda: left(Other, **ignore), **ignore) is None
    """
    check(python, source)


def test_imports_are_not_the_blocks_fault(python, check, tmp_path):
    for name in ("first", "second", "third"):
        (tmp_path / f"{name}.py").write_text("import __main__; __main__.Other()")
    source = """
        def imports():
            import first, asyncio, decimal, logging, unittest
        assert left(imports) is None
        assert left(lambda: (Node(), __import__("second"))) == {"Node": 1}
        assert left(lambda: (gc.collect(), Node(), __import__("third"))) == {"Node": 1}
    """
    check(python, source)


def test_the_collectors_state_is_restored(any_python, check):
    source = """
        import importlib._bootstrap as importer
        def state():
            return gc.isenabled(), gc.get_threshold(), gc.callbacks[:], dict(vars(importer))
        for switch in (gc.enable, gc.disable):
            switch()
            before = state()
            for block in (Node, gc.enable, gc.disable, lambda: Node() / 0):
                try:
                    left(block)
                except TypeError:
                    assert block is not Node
                assert state() == before
    """
    check(any_python, source)


def test_decorating(python, check):
    source = """
        import asyncio, inspect

        @gcdump.no_cycles()
        def make(depth):
            "Its docstring."
            return make(depth - 1) if depth else Node()
        assert type(make(2)) is Node and make.__doc__ == "Its docstring."

        @gcdump.no_cycles()
        async def serve(leak):
            await asyncio.sleep(0)
            return bool(leak and Node())
        assert inspect.iscoroutinefunction(serve)

        async def overlap():
            return await asyncio.gather(serve(False), serve(False))
        assert asyncio.run(overlap()) == [False, False] and gc.isenabled()
        assert "serve left garbage" in str(caught(lambda: asyncio.run(serve(True))))

        try:
            gcdump.no_cycles()(lambda: (yield))
        except TypeError as error:
            print(error)
    """
    assert "generator" in check(python, source).stdout


def test_other_threads_are_not_disturbed(python, check):
    source = """
        import sys, threading
        sys.setswitchinterval(1e-5)
        done = False
        def build_tuples():
            while not done:
                tuple(number for number in range(200))
        thread = threading.Thread(target=build_tuples)
        thread.start()
        try:
            for _ in range(100):
                assert left(lambda: [[] for _ in range(200)]) is None
        finally:
            done = True
    """
    assert check(python, source).stderr == ""


def test_ignore_rules(any_python, check, tmp_path):
    source = """
        import pathlib
        error = caught(gcdump.no_cycles()(lambda: Node() and None))
        fingerprint = error.report.findings[0].fingerprint
        assert left(Node, ignore_fingerprints=[fingerprint]) is None
        twice = lambda: setattr(node := Node(), 'also', node)
        assert left(twice, ignore_fingerprints=[fingerprint])
        assert left(Node, ignore_modules=["__main__"]) is None
        pathlib.Path("gcdump.toml").write_text('ignore-type = ["__main__.Node"]')
        assert left(Node) is None
        pathlib.Path("gcdump.toml").write_text('max-bytes = "1MiB"')
        assert left(Node) is None
        assert left(lambda: setattr(Node(), "load", bytes(2 << 20)))
        left(Node, baseline="missing")
    """
    assert "AnalysisError" in check(any_python, source, status=1).stderr.splitlines()[-1]


def test_growth(python, check):
    source = """
        gcdump.no_growth(Node)

        cache = []
        error = caught(lambda: gcdump.no_growth(lambda: cache.append(Node()), calls=20))
        finding = error.report.findings[0]
        assert finding.kind == "growth" and finding.types["__main__.Node"] == 20
        assert "cache" in str(error)
    """
    check(python, source)


def test_bounded_caches_are_not_growth(any_python, check):
    source = """
        import functools, itertools
        numbers = itertools.count()
        gcdump.no_growth(lambda: getattr(Node, f"name_{next(numbers)}", None))
        cached = functools.lru_cache(100)(lambda number: Node())
        gcdump.no_growth(lambda: cached(next(numbers)))
    """
    check(any_python, source)

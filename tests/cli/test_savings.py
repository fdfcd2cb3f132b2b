"""`savings`, against the RSS of the program after the change has really been made."""

import json

import pytest
from oversized import ON_EVERY_VERSION, ON_ONE_VERSION, rss_of, savings_of

from support import ROOT, gcdump, report, rows, run_script, skip_if_free_threaded

ORDERS = """
    ORDERS = []
    for n in range(50_000):
        ORDERS.append({"number": n, "state": "".join(["on its ", "way"]), "notes": set()})
"""


def check_case(python, folder, case):
    assert case.fix[0] in case.source
    after = rss_of(python, folder, case.source.replace(*case.fix))
    before = rss_of(python, folder, case.source, "heap.gcdump")
    saving = report("savings", folder / "heap.gcdump")["savings"][0]
    assert (saving["kind"], saving["holder"]) == (case.kind, "__main__." + case.holder)
    assert saving["bytes"] == pytest.approx(before - after, rel=0.25)
    for words in case.says:
        assert words in saving["title"] + " " + saving["help"]
    assert case.line in saving["sites"][0]["text"]


@pytest.mark.parametrize("name", ON_EVERY_VERSION)
def test_a_prediction_holds_on_every_version(python, tmp_path, name):
    check_case(python, tmp_path, ON_EVERY_VERSION[name])


@pytest.mark.parametrize("name", ON_ONE_VERSION)
def test_a_prediction_holds(numpy_python, tmp_path, name):
    check_case(numpy_python, tmp_path, ON_ONE_VERSION[name])


def test_the_savings_of_one_holder_add_up(any_python, tmp_path):
    changed = """
        Order = collections.namedtuple("Order", "number state notes")
        ORDERS = [Order(n, "on its way", None) for n in range(50_000)]
    """
    real = rss_of(any_python, tmp_path, ORDERS) - rss_of(any_python, tmp_path, changed)
    savings = savings_of(any_python, tmp_path, ORDERS)
    assert [(saving["kind"], saving["holder"]) for saving in savings] == [
        ("empty-containers", "__main__.ORDERS[*]['notes']"),
        ("rows", "__main__.ORDERS[*]"),
        ("duplicates", "__main__.ORDERS[*]['state']"),
    ]
    assert sum(saving["bytes"] for saving in savings) == pytest.approx(real, rel=0.15)


NOTHING_TO_GAIN = {
    "different strings": "DATA = [f'item {n}' for n in range(300_000)]",
    "buffers that differ only in the middle": """
        DATA = [b"<" * 3000 + b"%05d" % n + b">" * 3000 for n in range(3000)]
    """,
    "buffers that were never written": "DATA = [bytes(1 << 20) for n in range(50)]",
    "numbers that happen to be equal in two holders": """
        FIRST, SECOND = dict.fromkeys(range(100_000)), dict.fromkeys(range(100_000))
    """,
    "cached small ints": "DATA = [n % 200 for n in range(1_000_000)]",
    "numbers among other things": "DATA = [n / 3 if n % 999 else None for n in range(200_000)]",
    "ints that do not fit in an array": "DATA = [n << 100 for n in range(200_000)]",
    "dicts with different keys": "DATA = [{f'a{n:06}': 1, f'b{n:06}': 2} for n in range(50_000)]",
    "a dict that only grew": "DATA = dict.fromkeys(map(str, range(175_000)))",
    "one shared empty list": "EMPTY = []; DATA = [(n % 9, str(n), EMPTY) for n in range(90_000)]",
    "a class that has slots": """
        class Item: __slots__ = ("size",)
        DATA = [Item() for n in range(200_000)]
    """,
    "a base class with a dict in C": """
        class Failure(Exception):
            def __init__(self): self.code = 1
        DATA = [Failure() for n in range(50_000)]
    """,
    "a base class with a dict in a library": """
        import argparse
        class Item(argparse.Namespace): pass
        DATA = [Item(size=1) for n in range(100_000)]
    """,
    "a cached property": """
        import functools
        class Item:
            def __init__(self): self.size = 1
            @functools.cached_property
            def area(self): return 1
        DATA = [Item() for n in range(100_000)]
    """,
    "a class that uses its dict": """
        class Item:
            def __init__(self, **fields):
                self.__dict__.update(fields)
        DATA = [Item(size=1) for n in range(100_000)]
    """,
    "a library's empty containers": "import queue; DATA = [queue.Queue() for n in range(3000)]",
}


@pytest.mark.parametrize("name", NOTHING_TO_GAIN)
def test_nothing_is_suggested_that_would_not_work(any_python, tmp_path, name):
    assert savings_of(any_python, tmp_path, NOTHING_TO_GAIN[name]) == []
    assert "There is nothing to gain:" in gcdump("savings", tmp_path / "heap.gcdump").stdout


def test_a_key_is_named_by_previews_or_else_by_its_position(any_python, tmp_path):
    source = """
        KEYS = "number notes".split()
        ORDERS = [dict(zip(KEYS, (n % 9, set()))) for n in range(50_000)]
    """
    unnamed = savings_of(any_python, tmp_path, source)[0]
    assert unnamed["holder"] == "__main__.ORDERS[*][<2nd key>]" and "--previews" in unnamed["note"]
    named = savings_of(any_python, tmp_path, source, "previews")[0]
    assert named["holder"] == "__main__.ORDERS[*]['notes']" and "note" not in named


def test_a_dump_has_no_trace_of_the_values(any_python, tmp_path):
    source = """
        import gcdump
        DATA = ["".join(["hunter", str(n % 3000)]) for n in range(60_000)]
        gcdump.dump("first.gcdump"); gcdump.dump("second.gcdump")
    """
    run_script(any_python, tmp_path, source)
    samples = []
    for name in ("first.gcdump", "second.gcdump"):
        records = rows(tmp_path / name)
        assert "hunter" not in json.dumps(records)
        (record,) = (record for record in records if "equal" in record)
        assert set(record) == {"equal", "counts", "interval"}
        samples.append(set(record["equal"]))
    # Each dump has a new key, so whether a value is in the sample says nothing about it.
    assert len(samples[0] & samples[1]) < len(samples[0]) / 3


def test_a_dump_without_the_sample_gives_the_rest_and_says_so(any_python, tmp_path):
    savings_of(any_python, tmp_path, ORDERS)
    older = [
        record
        for record in rows(tmp_path / "heap.gcdump")
        if not {"equal", "untouched", "image"} & set(record)
    ]
    (tmp_path / "old.jsonl").write_text("\n".join(map(json.dumps, older)))
    found = report("savings", tmp_path / "old.jsonl")
    assert [saving["kind"] for saving in found["savings"]] == ["empty-containers", "rows"]
    assert found["savings_not_checked"] == ["duplicates"]
    released = gcdump("savings", ROOT / "testdata/blocks-v1.gcdump").stdout
    assert "cannot show duplicates" in released


def test_a_portable_dump_predicts_the_same(python, tmp_path):
    skip_if_free_threaded(python, "shows no names to the portable dumper")
    source = ON_EVERY_VERSION["instances"].source.replace("200_000", "40_000") + (
        "import gcdump.portable; gcdump.portable.dump('portable.gcdump')"
    )
    (native,) = savings_of(python, tmp_path, source)
    (portable,) = report("savings", tmp_path / "portable.gcdump")["savings"]
    assert portable["bytes"] == pytest.approx(native["bytes"], rel=0.2)


def test_rows_and_stored_dumps_keep_the_sample(tmp_path):
    stored = ROOT / "testdata/savings-v1.gcdump"
    gcdump("export", stored, "--to", "rows", "-o", tmp_path / "rows.jsonl")
    for command in (["savings"], ["top", "--by", "package"]):
        key = "savings" if command == ["savings"] else "packages"
        assert report(*command, stored)[key] == report(*command, tmp_path / "rows.jsonl")[key]
    assert report("savings", stored)["savings"][0]["kind"] == "duplicates"


def test_counts_that_do_not_add_up_are_an_error(tmp_path):
    lines = ['{"format":"gcdump","version":1}', '{"equal":[1,2],"counts":[3],"interval":2048}']
    (tmp_path / "bad.jsonl").write_text("\n".join(lines) + "\n")
    error = gcdump("savings", tmp_path / "bad.jsonl", status=3).stderr
    assert "line 2" in error and '"counts" add up to 3' in error


def test_the_first_screen_has_the_best_saving(any_python, tmp_path):
    best = savings_of(any_python, tmp_path, ORDERS)[0]
    (cause,) = report("analyze", tmp_path / "heap.gcdump")["causes"]
    assert cause["saving"] == best and best["title"] in cause["text"]


@pytest.mark.parametrize("name", ["strings", "instances", "rows", "floats", "empty containers"])
def test_the_first_screen_of_a_large_heap_estimates_it_from_a_sample(any_python, tmp_path, name):
    source = ON_EVERY_VERSION[name].source + "OTHER = [str(n) for n in range(500_000)]"
    best = savings_of(any_python, tmp_path, source)[0]
    causes = report("analyze", tmp_path / "heap.gcdump")["causes"]
    (sampled,) = (cause["saving"] for cause in causes if "saving" in cause)
    assert (sampled["kind"], sampled["holder"]) == (best["kind"], best["holder"])
    assert sampled["bytes"] == pytest.approx(best["bytes"], rel=0.08)


def test_analyze_has_all_three_in_python(any_python, tmp_path):
    expected = savings_of(any_python, tmp_path, ORDERS)[0]
    source = """
        import gcdump
        report = gcdump.analyze("heap.gcdump")
        assert sum(package.bytes for package in report.packages) == report.memory.rss
        assert report.collection.holders[0].holder == "__main__.ORDERS"
        print(report.savings[0].bytes)
    """
    assert int(run_script(any_python, tmp_path, source).stdout) == expected["bytes"]

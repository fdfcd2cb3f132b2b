"""The first screen names the few entries that have most of a container."""

import pytest
from growing import grow

from programs import edges
from support import gcdump, report, run_script


def first_cause(python, folder, source, previews=True):
    run_script(
        python, folder, f"import gcdump\n{source}\ngcdump.dump('h.gcdump', previews={previews})"
    )
    return report("analyze", folder / "h.gcdump")["causes"][0]


def names_in(cause):
    return [entry["name"] for entry in cause["largest_entries"]["entries"]]


def test_the_estimates_agree_with_the_exact_sizes(tenants):
    cause = report("analyze", tenants)["causes"][0]
    exact = report("show", tenants, "CACHE")["entries"][:2]
    assert names_in(cause) == [entry["name"] for entry in exact] == ["['tenant-7']", "['tenant-3']"]
    for estimate, entry in zip(cause["largest_entries"]["entries"], exact):
        assert estimate["bytes"] == pytest.approx(entry["retained"], rel=0.03)
    assert "['tenant-7']" in edges(cause["weight"]["path"])
    assert "in 2 of its 200 entries: ['tenant-7'] (60%) and ['tenant-3'] (20%)" in cause["text"]


def test_without_previews_they_have_positions(tenants_without_keys):
    text = gcdump(tenants_without_keys).stdout
    assert "│  [#7] → list" in text and "[#7] (60%) and [#3] (20%)" in text and "--previews" in text


@pytest.mark.parametrize(
    ("source", "names"),
    [
        # The search for paths passes over most of so many strings.
        (
            "A = {n: [str(k) for k in range(300_000 if n == 41 else 1000)] for n in range(100)}",
            ["[41]"],
        ),
        ("A = [bytes(30_000_000 if n == 5 else 100) for n in range(100_000)]", ["[5]"]),
        (
            "A = {'big': bytes(9 << 20), 'text': 'x' * (6 << 20), **{n: [n] for n in range(999)}}",
            ["['big']", "['text']"],
        ),
        (
            "import collections\nA = collections.OrderedDict((n, [bytes(9**n)]) for n in range(9))",
            ["[8]", "[7]"],
        ),
    ],
    ids=["many strings", "one large item", "different types", "a subclass"],
)
def test_other_shapes(python, tmp_path, source, names):
    assert names_in(first_cause(python, tmp_path, source)) == names


def test_the_path_goes_through_the_largest_of_some_trees(any_python, tmp_path):
    source = """
class Node:
    def __init__(self, width, depth):
        self.data = bytes(2000)
        self.children = [Node(width, depth - 1) for _ in range(width * bool(depth))]
A = [Node(6, 5) if n == 3 else Node(2, 2) for n in range(30)]
"""
    cause = first_cause(any_python, tmp_path, source)
    assert names_in(cause) == ["[3]"] and "│  .A → list\n  │  [3] → " in cause["text"]


@pytest.mark.parametrize("entries", [3, 8, 2000])
def test_entries_of_similar_sizes_are_not_named(any_python, tmp_path, entries):
    size = f"(20_000_000 + n % 3 * 4_000_000) // {entries}"
    source = f"A = {{n: [bytes({size})] for n in range({entries})}}"
    assert "largest_entries" not in first_cause(any_python, tmp_path, source)


@pytest.mark.parametrize(
    "source",
    [
        "A = (lambda big: {n: {'model': big} for n in range(100)})(bytes(9_000_000))",
        "A = dict.fromkeys(range(100), [bytes(9_000_000)])",
        "A = {n: bytes(3_000_000 if n < 6 else 10) for n in range(99)}",
    ],
    ids=["shared by all", "one value", "six alike"],
)
def test_no_entry_is_blamed_for_what_others_have_too(any_python, tmp_path, source):
    assert "largest_entries" not in first_cause(any_python, tmp_path, source)


def test_entries_may_point_back_and_share_their_items_with_another_holder(any_python, tmp_path):
    source = """
class App: pass
APP = App()
APP.rows = {n: [APP, *(bytes(999) for _ in range(9000 if n == 4 else 9))] for n in range(50)}
APP.index = [[list(rows) for rows in APP.rows.values()]]
"""
    assert names_in(first_cause(any_python, tmp_path, source)) == ["[4]"]


def test_a_diff_names_no_new_entries_that_are_like_the_old(any_python, tmp_path):
    source = """
        CACHE = {n: bytes(3_000_000) for n in range(-4, 0)}
        STEPS = iter(range(99))
        def step():
            if (n := next(STEPS)) % 10 == 0:
                CACHE[n] = bytes(3_000_000)
    """
    (cause,) = report("diff", *grow(any_python, tmp_path, source, "previews"))["causes"]
    assert "largest_entries" not in cause


def test_a_diff_names_the_entry_that_grew_and_not_the_largest(any_python, tmp_path):
    source = """
        CACHE = {f"tenant-{n}": [bytes(1000) for _ in range(5)] for n in range(50)}
        CACHE["tenant-2"] = [bytes(1000) for _ in range(20_000)]
        def step():
            CACHE["tenant-9"] += [bytes(1000) for _ in range(300)]
    """
    (cause,) = report("diff", *grow(any_python, tmp_path, source, "previews"))["causes"]
    assert names_in(cause) == ["['tenant-9']"] and "['tenant-9']" in edges(cause["weight"]["path"])
    assert "of the growth is in 1 of the 50 entries of app.CACHE" in cause["text"]


def test_a_diff_names_none_if_all_grew(any_python, tmp_path):
    source = """
        CACHE = {n: [bytes(1000) for _ in range(20_000 if n == 2 else 5)] for n in range(50)}
        def step():
            for rows in CACHE.values():
                rows += [bytes(1000) for _ in range(6)]
    """
    (cause,) = report("diff", *grow(any_python, tmp_path, source))["causes"]
    assert "largest_entries" not in cause

"""The plugin on Hypothesis tests, whose engine leaves megabytes of garbage of its own."""

import re
import textwrap

import pytest
from suites import suite as suite

pytest.importorskip("hypothesis")

IMPORTS = """
import dataclasses
from hypothesis import HealthCheck, assume, example, given, settings, stateful, target
from hypothesis import strategies as st
settings.register_profile(
    "test", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("test")
ROWS = st.lists(st.dictionaries(st.text(max_size=5), st.integers()), max_size=8)
"""
HEALTHY = """
    @settings(max_examples=300)
    @given(ROWS)
    def test_rows(rows): assert len(rows[::-1]) == len(rows)

    @given(st.recursive(st.none() | st.floats() | st.text(), st.lists, max_leaves=20))
    @example([])
    def test_recursive(tree): repr(tree)

    @given(st.data())
    def test_draws(data):
        number = data.draw(st.integers(0, 100))
        assume(number % 3)
        target(number)
        data.draw(st.lists(st.from_regex("[a-c]{1,5}", fullmatch=True), max_size=5))

    @dataclasses.dataclass
    class Order:
        name: str
        count: int

    @st.composite
    def orders(draw): return [draw(st.builds(Order)) for _ in range(draw(st.integers(0, 5)))]

    @pytest.mark.parametrize("least", [0, 1, 2, 3])
    @given(orders())
    def test_composite(least, found): assume(len(found) >= least)

    class Case(unittest.TestCase):
        @given(ROWS)
        def test_method(self, rows): self.assertEqual(rows, list(rows))

    class Stack(stateful.RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.items = []
        @stateful.rule(item=st.text())
        def push(self, item): self.items.append(item + "x" * 5000)
        @stateful.precondition(lambda self: self.items)
        @stateful.rule()
        def pop(self): self.items.pop()
    TestStack = Stack.TestCase
    TestStack.settings = settings(max_examples=40)
"""
LEAKING = """
    @given(ROWS)
    def test_small(rows): Node()

    @given(ROWS)
    def test_bad_heavy(rows): Node().load = bytes(100_000)

    @given(st.integers())
    def test_bad_file(number): Node().load = open(__file__)

    @given(st.data())
    def test_bad_drawn(data): Other().load = data.draw(ROWS), bytes(100_000)

    class Sessions(stateful.RuleBasedStateMachine):
        @stateful.rule(number=st.integers())
        def begin(self, number):
            self.session = Node()
            self.session.load = bytes(100_000)
    class TestSessions(unittest.TestCase):
        def test_bad_machine(self):
            stateful.run_state_machine_as_test(Sessions, settings=settings(max_examples=20))

    @given(ROWS)
    def test_after_all_that(rows): pass
"""


def with_imports(source):
    return IMPORTS + textwrap.dedent(source)


@pytest.mark.parametrize("check", ["--gcdump-leaks", "--gcdump"])
def test_healthy_tests_pass(suite, check):
    output = suite(with_imports(HEALTHY), check, status=0)[1]
    assert "9 passed" in output and "hypothesis." not in output


def test_leaking_tests_fail_for_their_own_garbage(suite):
    failures, _ = suite(with_imports(LEAKING), "--gcdump-leaks")
    assert set(failures) == set(re.findall(r"test_bad_\w+", LEAKING))
    assert "open file" in failures["test_bad_file"]
    for text in failures.values():
        assert "library." in text and "hypothesis" not in text.replace("test_pytest_hypothesis", "")


def test_a_holder_that_the_examples_of_one_test_fill_fails_the_run(suite, tmp_path):
    (tmp_path / "shop.py").write_text("AUDIT = []\nCACHE = {}\n")
    source = """
        import itertools, shop
        COUNT = itertools.count()
        @given(st.integers())
        def test_checkout(number): shop.AUDIT.append(bytes(200_000))
        @given(st.integers())
        def test_browse(number): shop.CACHE[next(COUNT) % 50] = bytes(200_000)
    """
    failures, _ = suite(with_imports(source), "--gcdump-leaks")
    assert list(failures) == ["growth[shop.AUDIT]"]
    assert "test_checkout" in failures["growth[shop.AUDIT]"]


def test_a_falsified_property_keeps_its_own_report(suite):
    source = """
        @given(st.integers())
        def test_small(number): assert number < 1000
    """
    failures, _ = suite(with_imports(source), "--gcdump-leaks")
    assert "number=1000" in failures["test_small"] and "garbage" not in failures["test_small"]


def test_a_testing_library_is_judged_where_it_is_the_project(suite, tmp_path):
    (tmp_path / "fakes.py").write_text(
        "class Fake:\n    def __init__(self): self.me, self.load = self, bytes(2 << 20)\n"
    )
    about = tmp_path / "fakes-1.dist-info"
    about.mkdir()
    (about / "RECORD").write_text("fakes.py,,\n")
    (about / "METADATA").write_text(
        "Name: fakes\nVersion: 1\nClassifier: Topic :: Software Development :: Testing\n"
    )
    source = "import fakes\ndef test_fake(): fakes.Fake()"
    suite(source, "--gcdump-leaks", status=0)
    (about / "direct_url.json").write_text('{"url": "file:///project", "dir_info": {}}')
    assert list(suite(source, "--gcdump-leaks")[0]) == ["test_fake"]

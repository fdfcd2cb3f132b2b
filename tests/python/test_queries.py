"""The internal commands through which the package asks for gcdump's rules."""

import json

import pytest

from support import call, gcdump

HEADER = "gcdump baseline 2\n"
A, B, C = (letter * 16 for letter in "abc")


@pytest.fixture
def ask(any_python, tmp_path):
    def run(function, *arguments):
        source = f"""import json
from gcdump._command import queries
print(json.dumps(queries.{function}(*{arguments!a})))"""
        return json.loads(call(any_python, "-c", source, cwd=tmp_path).stdout)

    return run


def test_own_code(ask):
    files = ["/a/my-packages/b.py", "/a/site-packages/b.py", "", "/a\nb/\udcff.py"]
    assert ask("are_own_code", files) == [True, False, False, True]


def test_steady_growth(ask):
    cases = [
        ([1] * 60, 60),
        ([1] * 3, 3),
        ([0] * 90 + [1] * 10, 10),
        ([1] * 30 + [0] * 400 + [1] * 30 + [0] * 20, 60),
        ([0, 0, 5] * 20, 100),
        ([3, -1] * 30, 60),
        ([], 0),
        ([0] * 10, 0),
        ([1, 1], 0),
        ([1] * 30 + [0] * 30, 0),
        ([1, -1] * 30, 0),
        ([1] * 30 + [-30], 0),
    ]
    series, expected = zip(*cases)
    assert ask("steady_growth", series) == list(expected)


def test_one_large_step_does_not_count_as_steady_growth(ask):
    series = [[1000] + [1] * 20, [1] * 10 + [1000] + [1] * 10, [1] * 20 + [1000]]
    assert max(ask("steady_growth", series)) < 50


def test_merging_baselines(ask, tmp_path):
    start = f"{HEADER}{A} growth any kept\n{B} growth any replaced\n"
    parts = [
        (f"{HEADER}{C} cycle 10 node\n{'d' * 16} hidden-cycle 5 other\n", "cycle resurrection", ""),
        (f"{HEADER}{C} cycle 30 node\n", "cycle", ""),
        (f"{HEADER}{B} growth 1 replaced\n{'e' * 16} growth 1 other\n", B, "99"),
    ]
    assert ask("merge_baselines", "known", start, parts) == 3
    entries = [line.split() for line in (tmp_path / "known").read_text().splitlines()[2:]]
    assert entries == [
        [C, "cycle", "30", "node"],
        [A, "growth", "any", "kept"],
        [B, "growth", "99", "replaced"],
    ]


@pytest.mark.parametrize(
    ("command", "fields", "status"),
    [
        ("__steady-growth", "1 x\0", 2),
        ("__steady-growth", "9223372036854775807 " * 9 + "\0", 2),
        ("__merge-baselines", "known\0", 2),
        ("__merge-baselines", "known\0not a baseline\0", 3),
    ],
    ids=["not a number", "too large", "too few fields", "not a baseline"],
)
def test_bad_input_is_an_error(tmp_path, command, fields, status):
    done = gcdump(command, input=fields, cwd=tmp_path, status=status)
    assert "error" in done.stderr and not done.stdout and not list(tmp_path.iterdir())


def test_they_are_not_advertised():
    for words in (["--help"], ["completion", "bash"], ["completion", "zsh"]):
        assert "own-code" not in gcdump(*words).stdout

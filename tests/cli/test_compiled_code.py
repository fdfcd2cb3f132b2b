"""Reports merge a module's code and constants, which must not hide a leak or make one up."""

import pytest

from cli.growing import grow
from support import report

FUNCTIONS = "".join(f"def f{n}(): 'Does {n}.'; return {n}.5, 'text {n}'\n" for n in range(300))


@pytest.mark.parametrize(
    ("step", "holder"),
    [
        ("def step(): f7.__doc__ += 'Deprecated. ' * 2000", "app.f7.__doc__"),
        ("def step(seen=[]): seen.append(bytes(5000))", "app.step.__defaults__[0]"),
        (
            "MADE = []\ndef step(): MADE.append(eval(f'lambda: {str(len(MADE)) * 2000!r}'))",
            "app.MADE",
        ),
    ],
    ids=["docstring", "default", "compiled at run time"],
)
def test_growth_in_or_of_functions_has_its_holder(any_python, tmp_path, step, holder):
    (cause,) = report("diff", *grow(any_python, tmp_path, FUNCTIONS + step))["findings"]
    assert cause["holder"].replace("[*]", "[0]") == holder
    assert cause["bytes"] > 30 * 2000


def test_looking_at_code_is_no_growth(python, tmp_path):
    """From 3.11 a code object keeps the bytes that co_code has made."""
    source = """
UNSEEN = iter([value for name, value in globals().items() if name.startswith("f")])
def step():
    for _ in range(9): next(UNSEEN).__code__.co_code
"""
    assert report("diff", *grow(python, tmp_path, FUNCTIONS + source))["findings"] == []


def test_a_query_has_the_holder_of_each_code_object(any_python, tmp_path):
    _, heap = grow(any_python, tmp_path, FUNCTIONS + "def step(): pass")
    sql = "select count(distinct holder) as n from objects where holder like 'app.f%.__code__'"
    assert report("query", heap, sql)["rows"] == [{"n": 300}]

"""Memory that an unfinished expression holds, such as the list of a running comprehension."""

import pytest

from support import gcdump, report, run_script

APP = """import gcdump
def item(number):
    if number == 999:
        gcdump.dump("heap.gcdump")
    return bytes(10_000) + str(number).encode()
def load(numbers=range(1000)):
    return %s
load()
"""
ON_THE_STACK = [
    "[item(n) for n in numbers]",
    "{n: item(n) for n in numbers}",
    "{item(n) for n in numbers}",
    "[next(map(item, [n])) for n in numbers]",
    "[*map(item, numbers)]",
]
IN_A_C_FUNCTION = [
    "list(map(item, numbers))",
    "dict((n, item(n)) for n in numbers)",
    "sorted(item(n) for n in numbers)",
    "b''.join(item(n) for n in numbers)",
]


@pytest.mark.parametrize("expression", ON_THE_STACK + IN_A_C_FUNCTION)
def test_the_expression_is_named_and_a_guess_is_marked(python, tmp_path, expression):
    run_script(python, tmp_path, APP % expression)
    cause = report("analyze", tmp_path / "heap.gcdump")["causes"][0]
    is_guess = expression in IN_A_C_FUNCTION
    assert cause["title"].startswith("<unfinished result> in " if is_guess else "<stack> in ")
    assert "999 bytes objects" in cause["title"] and cause["remedy"] == "one-at-a-time"
    assert cause.get("suspected", False) == is_guess
    assert [(site["line"], site["certain"]) for site in cause["sites"]] == [(7, not is_guess)]


def test_the_peak_of_a_run(python, tmp_path):
    # The last item waits. Otherwise the dump of the peak may come when the list is being freed.
    items = "[str(n) * 20 if n < 599_999 else time.sleep(0.3) for n in range(600_000)]"
    (tmp_path / "app.py").write_text(
        f"def total():\n    return len({items})\nimport time\ntotal()\n"
    )
    text = gcdump("run", "--peak", "--", python, "app.py", cwd=tmp_path).stdout
    assert (
        "holder: <stack> in " in text and "being built at app.py:2" in text and "C code" not in text
    )


def test_a_name_is_preferred_to_the_loop_that_goes_through_it(python, tmp_path):
    source = """
        import gcdump
        STORE = {"rows": [bytes(10_000) for _ in range(1000)]}
        for row in STORE["rows"]:
            gcdump.dump("heap.gcdump")
            break
    """
    run_script(python, tmp_path, source)
    assert "__main__.STORE" in report("analyze", tmp_path / "heap.gcdump")["causes"][0]["title"]


def test_threads_weighs_the_list_and_not_the_functions_beside_it(python, tmp_path):
    run_script(python, tmp_path, APP % "len([item(n) for n in numbers])")
    [stack] = report("threads", tmp_path / "heap.gcdump")["stacks"]
    [large] = [
        (variable["name"], variable["type"], variable["shared"])
        for frame in stack["frames"]
        for variable in frame["variables"]
        if variable["retained"] > 9_000_000 and frame["line"] == 7
    ]
    assert large == ("<stack>", "list", False)

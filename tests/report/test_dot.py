"""`--format dot`, as Graphviz draws it."""

import shutil
from xml.etree import ElementTree

import pytest
from viewing import AWKWARD, HERE, Dump, awkward_dump, shop_dumps

from support import call, gcdump

SVG = "{http://www.w3.org/2000/svg}"


class Drawing:
    def __init__(self, *arguments):
        dot = shutil.which("dot") or pytest.skip("Graphviz is not installed")
        drawn = call(dot, "-Tsvg", input=gcdump(*arguments).stdout)
        assert drawn.stderr == ""
        self.root = ElementTree.fromstring(drawn.stdout)
        self.text = " ".join(self.lines(self.root))
        self.nodes = {group[0].text: self.lines(group) for group in self.groups("node")}

    @staticmethod
    def lines(element):
        return [line.text for line in element.iter(f"{SVG}text")]

    def groups(self, kind):
        return self.root.findall(f".//{SVG}g[@class='{kind}']")

    def edges(self):
        """The first line of each end, and the lines of the label between them."""
        ends = ((group, *group[0].text.split("->")) for group in self.groups("edge"))
        return [(self.nodes[a][0], *self.lines(group), self.nodes[b][0]) for group, a, b in ends]


def draw(*arguments):
    return Drawing(*arguments, "--format", "dot")


def test_cycles_have_their_cut_and_finalizers_marked(any_python, tmp_path):
    drawing = draw("analyze", shop_dumps(any_python, tmp_path)[1])
    assert set(drawing.edges()) >= {
        ("frame send_with_retry", "local last_error", "cut here", "OSError"),
        ("OSError", ".__traceback__", "traceback"),
        ("traceback", ".tb_frame", "frame send_with_retry"),
    }
    assert ["__main__.Connection", "(finalizer)"] in drawing.nodes.values()
    assert "keeps alive 40 \N{MULTIPLICATION SIGN} __main__.Invoice" in drawing.text


def test_diff_and_why_draw_the_path_from_a_root(any_python, tmp_path):
    before, after = shop_dumps(any_python, tmp_path)
    path = {("module __main__", ".SESSIONS", "dict"), ("dict", "[*]", "__main__.Session")}
    assert set(draw("diff", before, after).edges()) >= path
    assert set(draw("why", after, "Session").edges()) == path
    held = draw("why", after, "Invoice").edges()
    assert ("frame checkout", "local invoice", "__main__.Invoice") in held
    assert any("cut here" in edge for edge in held)


def test_run(any_python, tmp_path):
    program = [any_python, HERE / "shop.py", tmp_path / "a", tmp_path / "b"]
    assert "local last_error" in Drawing("run", "--format", "dot", "--", *program).text


def test_what_is_not_drawn_is_counted(tmp_path):
    dump = Dump()
    for letter in "abcdefghijkl":
        dump.ring([f"app.{letter}"], f".{letter}")
    heap = dump.write(tmp_path / "heap.jsonl")
    assert "12 findings, 10 drawn" in draw("analyze", heap).text
    assert len(draw("analyze", heap, "--limit", "0").groups("cluster")) == 12
    assert "0 findings" in draw("analyze", Dump().write(heap)).text


def test_names_stay_text(tmp_path):
    heap = awkward_dump(tmp_path / "heap.jsonl")
    drawing = draw("analyze", heap)
    for name in AWKWARD:
        assert [f"{name} {name}", f"{name}:1"] in drawing.nodes.values()
        assert ("dict", f".{name}", name) in draw("why", heap, name).edges()
    assert ["escape\\x1b[31m\\u202e\\x0a"] in drawing.nodes.values()
    assert "partial" in drawing.text


def test_a_name_longer_than_graphviz_accepts(tmp_path):
    dump = Dump()
    dump.ring(["app." + "x" * 50_000])
    assert "xx…" in draw("analyze", dump.write(tmp_path / "heap.jsonl")).text

"""The modules of python/portable become one file, or the build says why they cannot."""

import ast
import runpy
import sys

import pytest
from runtimes import PORTABLE

from support import ROOT, call

SOURCE = ROOT / "python/portable"


def join(folder, status=0, **modules):
    for name, code in {"__init__": "from .second import two", **modules}.items():
        (folder / f"{name}.py").write_text(f'"""A module; [one of few."""\n\n{code}\n')
    options = [f"-DSOURCE={folder}", f"-DOUTPUT={folder / 'joined.py'}"]
    done = call("cmake", *options, "-P", ROOT / "cmake/JoinPortable.cmake", status=status)
    return " ".join(done.stderr.split())


def statements(path):
    """All but the docstring and what the joiner gathers at the top."""
    return [
        ast.dump(node)
        for node in ast.parse(path.read_text("utf-8")).body[1:]
        if not ast.unparse(node).startswith(("import ", "from ", "TYPE_CHECKING", "if TYPE_CH"))
    ]


def test_the_file_has_each_statement_of_each_module():
    parts = [statement for path in SOURCE.glob("*.py") for statement in statements(path)]
    assert sorted(statements(PORTABLE)) == sorted(parts)


def test_the_modules_can_be_imported_apart():
    call(sys.executable, "-c", "from portable.dumping import dump", cwd=SOURCE.parent)


def test_a_local_name_is_no_clash(tmp_path):
    first = "import os\n\n\ndef one(\n    x,\n):\n    two = 1\n\n    return two"
    join(tmp_path, first=first, second="import os\n\nfrom .first import one\n\ntwo = one(os) + 1")
    assert runpy.run_path(str(tmp_path / "joined.py"))["two"] == 2


@pytest.mark.parametrize(
    "definition",
    [
        "one = 2",
        "one: dict[str, int] = {}",
        "two, one = 2, 1",
        "two = one = 2",
        "def two():\n    pass\n\n\ndef one():\n    pass",
        "class one:\n    pass",
        "if True:\n    one = 2",
        "if True:\n    import os as one",
        "if True:\n    from os import (\n        one,\n        two,\n    )",
        "from os import one",
    ],
)
def test_a_name_may_be_defined_only_once(tmp_path, definition):
    message = join(tmp_path, 1, first="one = 1", second=f"from .first import one\n{definition}")
    assert "`one` is defined by both first.py and " in message
    assert not (tmp_path / "joined.py").exists()


def test_imports_must_run_one_way(tmp_path):
    message = join(tmp_path, 1, first="from .second import two", second="from .first import one")
    assert "second -> first -> second" in message


@pytest.mark.parametrize(
    "code",
    ["from . import first", "from .first import one as two", "two = 2\nfrom .first import one"],
)
def test_an_import_that_would_not_survive_is_refused(tmp_path, code):
    assert "second.py: " in join(tmp_path, 1, first="one = 1", second=code)

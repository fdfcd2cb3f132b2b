"""The check of scripts/lint that keeps includes running one way."""

import sys

import pytest

from support import ROOT, call


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("high/a.cc", '#include "high/inner/b.h"\n#include "low/c.h"', ""),
        ("low/a.cc", '\n#include "high/b.h"', "low/a.cc:2: high/ is not above low/"),
        ("high/inner/a.cc", '#include "high/b.h"', "high/ is not above high/inner/"),
        ("low/new/a.cc", "", "low/new/ is not on the map"),
        ("low/a.h", "#pragma once", "low/a.h:1: a header opens with"),
    ],
)
def test_complaints(name, text, complaint, tmp_path):
    folders = "| `low/` | a |\n| `high/inner/` | b |\n| `high/` | c |\n"
    for path, content in {"docs/architecture.md": folders, name: text}.items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(content)
    check = ROOT / "scripts/check_includes.py"
    done = call(sys.executable, check, tmp_path, status=int(bool(complaint)))
    assert complaint in done.stderr

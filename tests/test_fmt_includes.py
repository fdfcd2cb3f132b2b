"""An old fmt accepts includes that fmt 11 and 12 do not, and Debian has no fmt 12 to build with."""

from support import ROOT

SOURCES = [
    source
    for rules in ROOT.glob("*/CMakeLists.txt")
    for source in rules.parent.rglob("*")
    if source.suffix in (".h", ".cc") and "node_modules" not in source.parts
]


def sources_with(text):
    return {source for source in SOURCES if text in source.read_text("utf-8")}


def test_format_is_not_taken_from_the_core_header():
    assert sources_with("<fmt/format.h>")
    assert not sources_with("<fmt/core.h>")


def test_join_is_taken_from_the_ranges_header():
    assert not sources_with("fmt::join") - sources_with("<fmt/ranges.h>")

"""Savings in DataFrames, against the RSS of the program after the change."""

import sys

import pytest

from cli.oversized import rss_of
from support import report

CASES = {
    "duplicates": ('[f"city number {n % 50} of the country" for n in range(900_000)]', "category"),
    "boxed-numbers": ("[n / 3 for n in range(900_000)]", "float64"),
}


@pytest.mark.parametrize("kind", CASES)
def test_a_column_of_objects(tmp_path, kind):
    values, dtype = CASES[kind]
    source = f"""
        import pandas
        FRAME = pandas.DataFrame({{"column": pandas.Series({values}, dtype=object)}})
    """
    changed = source.replace("dtype=object)", f"dtype=object).astype('{dtype}')")
    after = rss_of(sys.executable, tmp_path, changed)
    before = rss_of(sys.executable, tmp_path, source, "heap.gcdump")
    (saving,) = report("savings", tmp_path / "heap.gcdump")["savings"]
    assert (saving["kind"], saving["holder"]) == (kind, "__main__.FRAME")
    assert dtype in saving["help"]
    assert saving["bytes"] == pytest.approx(before - after, rel=0.25)
    assert "maintainers" not in report("analyze", tmp_path / "heap.gcdump")["causes"][0]["text"]

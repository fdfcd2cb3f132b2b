"""`top --by package` and `gc`. bench/gc_pause.py compares the estimated time with the real one."""

import json

import pytest
from oversized import rss_of

from support import ROOT, gcdump, report, run_script


def packages_of(dump):
    found = report("top", dump, "--by", "package")
    assert sum(row["bytes"] for row in found["packages"]) == found["memory"]["rss"]
    return {row["package"].split()[0]: row for row in found["packages"]}


def test_a_package_costs_what_importing_it_does(numpy_python, tmp_path):
    without = rss_of(numpy_python, tmp_path, "")
    real = rss_of(numpy_python, tmp_path, "import numpy", "heap.gcdump") - without
    numpy = packages_of(tmp_path / "heap.gcdump")["numpy"]
    assert numpy["bytes"] == pytest.approx(real, rel=0.3)
    assert min(numpy["object_bytes"], numpy["code_bytes"], numpy["library_bytes"]) > 1 << 19
    assert numpy["imported_by"] == ["__main__"]


def test_data_belongs_to_its_holder_and_a_package_has_its_importer(any_python, tmp_path):
    installed = tmp_path / "site-packages"
    for name in ("outer-1.0.dist-info", "inner-2.5.dist-info"):
        (installed / name).mkdir(parents=True)
    (installed / "inner.py").write_text(
        "TABLE = b'x' * (8 << 20)\ndef make(): return b'y' * (4 << 20)"
    )
    (installed / "outer.py").write_text("from inner import make")
    (tmp_path / "models.py").write_text(
        "import outer\nDATA = outer.make()\nZEROS = bytes(99 << 20)"
    )
    rss_of(any_python, tmp_path, "sys.path.append('site-packages'); import models", "heap.gcdump")
    packages = packages_of(tmp_path / "heap.gcdump")
    assert packages["inner"]["bytes"] == pytest.approx(8 << 20, rel=0.15)
    assert packages["models"]["own"] and 3.5 < packages["models"]["bytes"] / (1 << 20) < 9
    text = gcdump("top", tmp_path / "heap.gcdump", "--by", "package").stdout
    assert "inner 2.5 · imported by models, through outer 1.0" in text


def test_a_package_beside_the_program_pays_for_the_modules_that_only_it_needs(any_python, tmp_path):
    for name in ("mailer", "mailer-3.0.dist-info"):
        (tmp_path / name).mkdir()
    (tmp_path / "mailer/__init__.py").write_text("import pydoc, unittest")

    def cost(source):
        rss_of(any_python, tmp_path, source, "heap.gcdump")
        return packages_of(tmp_path / "heap.gcdump")["mailer"]

    alone, shared = cost("import mailer"), cost("import mailer, pydoc, unittest")
    assert (alone["package"], alone["own"]) == ("mailer 3.0", False)
    assert alone["bytes"] > 1 << 20 and shared["bytes"] < alone["bytes"] / 10


def test_the_rows_of_an_older_dump_add_up_too():
    stored = ROOT / "testdata/native-v1.gcdump"
    assert packages_of(stored)["(mapped"]["bytes"] > 0
    assert "older release" in gcdump("top", stored, "--by", "package").stdout


def test_a_collection_is_as_large_and_as_frequent_as_in_the_interpreter(python, version, tmp_path):
    source = """
        import gc, gcdump, json
        gc.collect(); before = gc.get_stats()[2]["collections"]
        INDEX = {n: [[n], [n]] for n in range(200_000)}
        PAIRS = [(n, str(n)) for n in range(50_000)]
        PAGES = [bytearray(1 << 20) for _ in range(50)]
        full = gc.get_stats()[2]["collections"] - before
        gcdump.dump("heap.gcdump")
        gc.collect()
        print(json.dumps([len(gc.get_objects()), full]))
        gc.freeze()
        gcdump.dump("frozen.gcdump")
    """
    tracked, full = json.loads(run_script(python, tmp_path, source).stdout)
    cost = report("gc", tmp_path / "heap.gcdump")["collection"]
    assert cost["objects"] == pytest.approx(tracked, rel=0.02)
    assert (cost["holders"][0]["holder"], cost["holders"][0]["objects"]) == (
        "__main__.INDEX",
        600_001,
    )
    assert cost["holders"][0]["milliseconds"] > 0.8 * cost["milliseconds"]
    assert "gc.freeze()" in cost["advice"][0]
    if "incremental" in version:
        assert cost["schedules"] == [] and "incremental collector" in cost["advice"][1]
    elif "free-threaded" in version:
        assert cost["schedules"] == [] and "stops all threads" in cost["advice"][1]
    else:
        now, higher = cost["schedules"]
        assert now["full_collections"] == pytest.approx(full, abs=1)
        assert higher["full_collections"] == 0
    frozen = report("gc", tmp_path / "frozen.gcdump")["collection"]
    assert frozen["frozen"] > 600_000 and frozen["milliseconds"] < cost["milliseconds"] / 100


def test_scattered_objects_cost_more(any_python, tmp_path):
    source = """
        import gc, gcdump, random
        DATA = [[] for n in range(400_000)]
        gc.collect(); gcdump.dump("ordered.gcdump")
        DATA = random.Random(1).sample(DATA, len(DATA))
        gc.collect(); gcdump.dump("scattered.gcdump")
    """
    run_script(any_python, tmp_path, source)
    ordered, scattered = (
        report("gc", tmp_path / f"{name}.gcdump")["collection"]["milliseconds"]
        for name in ("ordered", "scattered")
    )
    assert scattered > 2 * ordered

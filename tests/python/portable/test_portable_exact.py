"""The garbage in a portable dump is what the interpreter collects, and what the walker finds."""

import functools
import json

import pytest
from garbage_makers import SCENARIOS
from runtimes import HERE, RUNTIMES, run

from support import BUILD, gcdump, report, rows

MAKERS = HERE / "garbage_makers.py"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """The folder with all scenarios' dumps. Each interpreter is started once."""

    @functools.cache
    def record(runtime):
        folder = tmp_path_factory.mktemp("garbage")
        run(runtime, folder, MAKERS, "portable")
        return folder

    return record


def assert_exact(garbage, truth):
    certain = [item["id"] for item in garbage if item["verdict"] != "resurrectable"]
    assert set(certain) <= set(truth) <= {item["id"] for item in garbage}
    assert [address for address in truth if address in set(certain)] == certain
    assert len(certain) == len(garbage) or any(item["finalizer"] for item in garbage)


@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("runtime", RUNTIMES)
def test_garbage_is_the_interpreters_own(recorded, runtime, scenario):
    folder = recorded(runtime)
    truth = json.loads((folder / "truth.json").read_text())
    generation = SCENARIOS[scenario][1]
    heap = folder / f"{scenario}.portable.gcdump"
    done = gcdump("analyze", heap, "--objects", "--generation", generation, "--format", "json")
    garbage = json.loads(done.stdout)["garbage"]
    assert garbage
    if generation == 1 and truth["incremental"]:
        assert "increment" in done.stdout + done.stderr
    else:
        # Pyodide's own C code gives some classes a metaclass without counting the reference.
        warnings = done.stderr.splitlines()
        assert [line for line in warnings if not ("pyodide" in runtime and ": type " in line)] == []
        assert_exact(garbage, truth["garbage"][scenario])


@pytest.mark.parametrize("runtime", ["3.13", "3.14", "pyodide", "pyodide-next"])
def test_a_generators_stack_borrows_from_3_14_on(recorded, runtime):
    records = rows(recorded(runtime) / "young.portable.gcdump")
    version = tuple(map(int, records[0]["python"].split(".")[:2]))
    borrowed = [
        [row["names"][at] for at in row["borrowed"]] for row in records if "borrowed" in row
    ]
    assert (["<stack>", "<stack>"] in borrowed) == (version >= (3, 14))


@pytest.mark.parametrize("runtime", ["3.9", "3.12"])
def test_frozen_objects_are_found_through_their_holders(recorded, runtime):
    records = rows(recorded(runtime) / "frozen.portable.gcdump")
    assert any(row.get("gen") == "permanent" and row.get("label") == "sys" for row in records)
    assert any("gc.freeze()" in row.get("caveat", "") for row in records)


def test_verdicts_and_findings_equal_the_native_walkers(version, python, tmp_path):
    if not list((BUILD / "python/gcdump").glob("*.so")):
        pytest.skip("the native walker is not built")
    scenarios = ["mixture", *["standard_library"] * (version in ("3.9", "3.13"))]
    run(version, tmp_path, MAKERS, "portable,gcdump", *scenarios)
    for scenario in scenarios:
        portable = report("analyze", tmp_path / f"{scenario}.portable.gcdump", "--objects")
        native = report("analyze", tmp_path / f"{scenario}.gcdump.gcdump", "--objects")
        assert portable["garbage"] == native["garbage"]
        assert essentials(portable) == essentials(native)


def essentials(result):
    def steps(hops):
        return [(hop["type"], hop.get("label"), hop["edge"]) for hop in hops]

    # Of several instances the largest is shown, and only the native walker sizes attribute arrays.
    def example(finding):
        return steps(finding["path"]) if finding["instances"] == 1 else []

    return sorted(
        (each["fingerprint"], each["instances"], example(each), steps(each["cut"]))
        for each in result["findings"]
        if each["kind"] in ("cycle", "resurrection", "uncollectable")
    )

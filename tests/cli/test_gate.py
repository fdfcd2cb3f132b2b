import json
from xml.etree import ElementTree

import pytest

from programs import PROGRAMS, SAMPLE, dumps_of
from support import ROOT, gcdump, report, run_script

IMPORTS = "import asyncio, json, decimal, logging, unittest\n"


def analyze(*flags, **options):
    return gcdump("analyze", SAMPLE, *flags, **options)


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ("", 0),
        ("--fail-on any", 1),
        ("--fail-on uncollectable,growth", 0),
        ("--fail-on uncollectable --fail-on cycle", 1),
        ("--leaks", 0),
        ("--leaks --max-bytes 1KiB", 1),
        ("--swell-factor 0.5", 2),
        ("--max-objects 3", 0),
        ("--max-objects 2", 1),
        ("--max-bytes 2KiB", 0),
        ("--max-bytes 1KiB", 1),
        ("--fail-on any --ignore-module app", 0),
        ("--fail-on any --ignore-module ap", 1),
        ("--fail-on any --ignore-type Node,app.Gr*", 0),
        ("--fail-on resurrection --ignore-type bytes", 1),
        ("--fail-on cylce", 2),
        ("--max-bytes lots", 2),
        ("--max-objects -1", 2),
        ("--baseline missing", 3),
    ],
)
def test_exit_status(flags, status):
    assert analyze(*flags.split(), status=None).returncode == status


def test_findings_at_fault_come_first_and_can_be_ignored_by_fingerprint():
    text = analyze("--fail-on", "cycle", status=1).stdout
    assert text.index("cycle: ") < text.index("resurrection: ")
    [at_fault] = [
        item
        for item in report("analyze", SAMPLE, "--fail-on", "cycle", status=1)["findings"]
        if item["at_fault"]
    ]
    analyze("--fail-on", "cycle", "--ignore-fingerprint", at_fault["fingerprint"])


def test_a_baseline_passes_the_known_fails_the_new_and_lists_the_mended(any_python, tmp_path):
    source = """
        bound_method(); stored_lambda(); dump(); gc.collect()
        bound_method(); bound_method(); dump()
        self_reference(); dump()
    """
    old, mended, worse = dumps_of(any_python, tmp_path, source)
    baseline = tmp_path / "leaks.baseline"
    gcdump("analyze", old, "--write-baseline", baseline, "--fail-on", "any")
    assert [line.split(None, 3)[3] for line in baseline.read_text().splitlines()[2:]] == [
        "mistakes.Button .on_click",
        "mistakes.Timer .tick",
    ]
    text = gcdump("analyze", mended, "--baseline", baseline).stdout
    assert "no longer found" in text and "mistakes.Timer .tick" in text
    found = report("analyze", worse, "--baseline", baseline, status=1)
    assert [item["status"] for item in found["findings"]] == ["known", "new"]
    # diff finds other kinds, so it leaves these entries alone.
    before = baseline.read_text()
    gcdump("diff", old, old, "--write-baseline", baseline)
    assert baseline.read_text() == before


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        lambda text: text.strip().encode(),
    ],
)
def test_stored_settings_and_baselines_open_however_they_were_saved(tmp_path, encode):
    for name, stored in (
        ("gcdump.toml", "settings-v1.toml"),
        ("baseline-v1.txt", "baseline-v1.txt"),
    ):
        (tmp_path / name).write_bytes(
            encode((ROOT / "testdata" / stored).read_text(encoding="utf-8"))
        )
    found = report("analyze", SAMPLE, cwd=tmp_path)
    assert found["gate"]["passed"]
    assert [item["status"] for item in found["findings"]] == ["known", "known"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1: the baseline is empty"),
        ("{}", "line 1: not a baseline"),
        ("gcdump baseline 3", "newer"),
        ("gcdump baseline 1\n<<<<<<< HEAD", "line 2: a merge conflict"),
        ("gcdump baseline 1\n\nabc cycle", 'line 3: "abc" is not a fingerprint'),
    ],
)
def test_a_bad_baseline_is_refused_and_not_overwritten(tmp_path, content, message):
    (tmp_path / "b").write_text(content)
    assert message in analyze("--baseline", tmp_path / "b", status=3).stderr
    if content:
        analyze("--write-baseline", tmp_path / "b", status=3)
        assert (tmp_path / "b").read_text() == content


def test_settings_come_from_above_and_flags_win(tmp_path):
    (tmp_path / "pyproject.toml").write_text('[tool.gcdump]\nmax-bytes = "1KiB"\n')
    (tmp_path / "src").mkdir()
    analyze(cwd=tmp_path / "src", status=1)
    analyze("--max-bytes", "1MiB", cwd=tmp_path)
    analyze("--no-config", cwd=tmp_path)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('fail-no = "any"', 'did you mean "fail-on"'),
        ('fail-on = ["cycles"]', 'did you mean "cycle"'),
        ('max-objects = "5"', "must be a whole number"),
        ('swell-factor = "2x"', "must be a number"),
        ("max-bytes = ", "not valid TOML"),
    ],
)
def test_a_mistake_in_the_settings_is_named(tmp_path, line, message):
    (tmp_path / "gcdump.toml").write_text(f"# ours\n{line}\n")
    done = analyze(cwd=tmp_path, status=3 if "TOML" in message else 2)
    assert "gcdump.toml: line 2" in done.stderr and message in done.stderr and not done.stdout


@pytest.mark.parametrize("flags", [[], ["--keep-gc"]])
def test_a_script_that_only_imports_passes(python, flags):
    assert (
        "Gate passed"
        in gcdump("run", "--fail-on", "any", *flags, "--", python, "-c", IMPORTS).stdout
    )


@pytest.mark.parametrize("first", ["", "import gc; gc.disable()\n"])
def test_imports_are_kept_apart_in_a_plain_dump_too(python, tmp_path, first):
    run_script(python, tmp_path, f"{first}{IMPORTS}import gcdump\ngcdump.dump('heap.gcdump')")
    assert report("analyze", tmp_path / "heap.gcdump")["findings"] == []


def test_garbage_from_before_a_late_import_still_counts(python, tmp_path):
    (tmp_path / "untidy.py").write_text("mess = {}; mess[0] = mess; del mess")
    source = f"loop = []; loop.append(loop); del loop\nimport untidy\n{IMPORTS}"
    flags = ["--fail-on", "any", "--format", "json", "-o", "heap.gcdump"]
    found = json.loads(
        gcdump("run", *flags, "--", python, "-c", source, cwd=tmp_path, status=1).stdout
    )
    assert [finding["types"] for finding in found["findings"]] == [{"list": 1}]
    assert {"dict": 1} in [finding["types"] for finding in found["startup"]]
    everything = report("analyze", tmp_path / "heap.gcdump", "--include-startup")
    assert len(everything["findings"]) == 1 + len(found["startup"])


def test_junit_fails_what_is_at_fault_and_keeps_markup_as_text(tmp_path):
    heap = tmp_path / "heap.jsonl"
    heap.write_bytes(SAMPLE.read_bytes().replace(b"app.Node", b"<a>&\\u0001]]>"))
    suite = ElementTree.fromstring(
        gcdump("analyze", heap, "--format", "junit", "--fail-on", "resurrection", status=1).stdout
    )[0]
    assert (suite.get("tests"), suite.get("failures")) == ("2", "1")
    assert "<a>&\\x01]]>" in suite.find("testcase/failure").text


def test_sarif_gives_the_file_and_line(any_python, tmp_path):
    [heap] = dumps_of(any_python, tmp_path, "recursive_closure(); dump()")
    log = json.loads(gcdump("analyze", heap, "--format", "sarif", cwd=PROGRAMS.parent).stdout)
    assert log["version"] == "2.1.0"
    [result] = log["runs"][0]["results"]
    assert (
        log["runs"][0]["tool"]["driver"]["rules"][result["ruleIndex"]]["id"]
        == result["ruleId"]
        == "cycle"
    )
    location = result["locations"][0]["physicalLocation"]
    lines = (PROGRAMS.parent / location["artifactLocation"]["uri"]).read_text().splitlines()
    assert "def descend" in lines[location["region"]["startLine"] - 1]


def test_a_name_is_no_link_in_sarif(tmp_path):
    heap = tmp_path / "heap.jsonl"
    heap.write_bytes(SAMPLE.read_bytes().replace(b"app.Node", rb"[a](b)[c\\](d)"))
    results = json.loads(gcdump("analyze", heap, "--format", "sarif").stdout)["runs"][0]["results"]
    assert r"[a\](b)[c\\\](d)" in results[0]["message"]["text"]


def test_a_failed_program_leaves_the_baseline_alone(any_python, tmp_path):
    done = gcdump(
        "run", "--write-baseline", tmp_path / "b", "--", any_python, "-c", "1 / 0", status=1
    )
    assert "is not written" in done.stderr and not (tmp_path / "b").exists()


def test_a_gate_that_cannot_fail_says_so():
    assert "finds none of the kinds" in analyze("--fail-on", "growth").stderr
    assert "never finds growth" in analyze("--fail-on", "growth,uncollectable").stderr
    assert "never" not in analyze("--fail-on", "any", status=1).stderr


def test_the_script_is_a_module_that_can_be_ignored(any_python):
    script = ROOT / "examples" / "retry.py"
    done = gcdump(
        "run", "--fail-on", "any", "--ignore-module", "__main__", "--", any_python, script
    )
    assert "2 ignored findings" in done.stdout

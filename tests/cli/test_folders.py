"""Reports on stored folders of the recorder, and on what a container grew by."""

import json
import shutil

import pytest

from support import ROOT, gcdump, report, rows

STORED = ROOT / "testdata/recorder-v1"
MIB = 1 << 20


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "memory")


def change_status(folder, **keys):
    [status] = folder.glob("*.json")
    status.write_text(json.dumps({**json.loads(status.read_text()), **keys}))


def test_a_stored_folder_opens_whole(tmp_path):
    found = report(STORED)
    assert found["causes"][0]["holder"] == "__main__.SESSIONS" and not found["caveats"]
    assert found["recording"]["end"] == "near-limit" and len(found["recording"]["dumps"]) >= 3
    assert found["recording"]["running"][0]["function"] == "log_in"
    assert found["container"]["limit"] == 200 * MIB
    last = found["recording"]["dumps"][-1]
    (tmp_path / "rows").write_text("".join(json.dumps(row) + "\n" for row in rows(last)))
    for heap in (last, tmp_path / "rows"):
        alone = report(heap)
        assert alone["shared_memory"]["bytes"] == alone["container"]["tmpfs"] == 4 * MIB


def test_a_sudden_rise_is_compared_with_the_dump_before_it(folder):
    change_status(
        folder, age_ms=3_600_000, rise_ms=[3_599_000, 3_600_000], rise_rss=[10 * MIB, 200 * MIB]
    )
    found = report(folder)
    assert found["recording"]["sudden"] and "series" not in found
    assert found["causes"][0]["holder"] == "__main__.SESSIONS"
    assert "The rise was sudden" in gcdump(folder).stdout


def test_a_rise_at_start_up_is_not_called_a_slow_one(folder):
    levels = {"rise_ms": [10, 300, 60_000], "rise_rss": [10 * MIB, 100 * MIB, 200 * MIB]}
    change_status(folder, age_ms=60_000, **levels)
    assert "in the first 300 ms of 60 s, and then stayed near" in gcdump(folder).stdout


def test_an_abrupt_end_far_from_the_limit_is_not_called_a_kill(folder):
    change_status(folder, memory_left=100 * MIB)
    assert "killed" not in gcdump(folder).stdout


@pytest.mark.parametrize("text", ["", "{", '{"format":"gcdump-recorder","version":2}'])
def test_the_dumps_are_read_without_their_status(folder, text):
    [status] = folder.glob("*.json")
    status.write_text(text)
    found = report(folder)
    assert "recording" not in found and found["causes"][0]["holder"] == "__main__.SESSIONS"
    assert status.name in found["caveats"][0]["text"]


def diff_of_containers(folder, before, after):
    paths = []
    for at, figures in enumerate((before, after)):
        container = {name: size * MIB for name, size in figures.items()}
        container |= {"total": sum(container.values()), "limit": 500 * MIB}
        header = {"format": "gcdump", "version": 1, "pid": 1, "time_ms": 1000 + at}
        records = [{**header, "container": container}, {"end": True, "objects": 0}]
        paths.append(folder / f"{at}.jsonl")
        paths[-1].write_text("".join(json.dumps(record) + "\n" for record in records))
    return report("diff", *paths)["container"], gcdump("diff", *paths).stdout


@pytest.mark.parametrize(
    ("after", "cause", "words"),
    [
        ({"anonymous": 51, "page_cache": 200, "kernel": 5}, "page_cache", "There is no leak"),
        ({"anonymous": 50, "page_cache": 200, "tmpfs": 60}, "tmpfs", "files in a tmpfs"),
        ({"anonymous": 50, "kernel": 60}, "kernel", "the kernel's memory"),
        ({"anonymous": 70, "page_cache": 400}, None, "No holder grew"),
    ],
)
def test_what_a_container_grew_by(tmp_path, after, cause, words):
    container, text = diff_of_containers(tmp_path, {"anonymous": 50}, after)
    assert container.get("grew_by") == cause and container["before"]["total"] == 50 * MIB
    assert words in text and ("no leak" in text) == (cause == "page_cache")

"""`top`, `why` and `diff`."""

import pytest

from programs import PAYLOAD_BYTES, dumps_of, edges
from support import gcdump, report


@pytest.fixture
def registry(python, tmp_path):
    source = """
        def main():
            mine = Payload()
            for _ in range(8): growing_registry()
            bound_method()
            dump()
        main()
    """
    return dumps_of(python, tmp_path, source)[0]


def test_top_names_the_owner_and_its_types_add_up(registry):
    found = report("top", registry)
    assert found["owners"][0]["expression"] == "mistakes.sessions"
    assert found["owners"][0]["retained"] > 8 * PAYLOAD_BYTES
    assert sum(row["bytes"] for row in found["types"]) == found["summary"]["bytes"]
    assert sum(row["count"] for row in found["types"]) == found["summary"]["objects"]
    [payloads] = [row for row in found["types"] if row["type"] == "mistakes.Payload"]
    assert payloads["count"] == 10
    assert payloads["bytes"] < 10_000 < 10 * PAYLOAD_BYTES < payloads["retained"]
    assert "RSS" in gcdump("top", registry).stdout


def test_why_groups_paths_and_shows_the_cycle_that_holds_garbage(registry):
    groups = report("why", registry, "Payload")["groups"]
    assert {group.get("expression"): group["count"] for group in groups} == {
        "mistakes.sessions[*]": 8,
        "local mine in main()": 1,
        None: 1,
    }
    [garbage] = [group for group in groups if "cycle" in group]
    assert edges(garbage["path"]) == [".icon"]
    assert edges(garbage["cycle"]["cut"]) == [".on_click"]
    for address in (groups[0]["example"], hex(groups[0]["example"])):
        assert report("why", registry, address)["count"] == 1


def test_why_suggests_types_and_knows_a_class_without_instances(any_python, tmp_path):
    [heap] = dumps_of(any_python, tmp_path, "growing_registry(); dump()")
    assert "did you mean mistakes.Payload" in gcdump("why", heap, "Paylaod", status=2).stderr
    assert "no object has the address 0x10" in gcdump("why", heap, "0x10", status=2).stderr
    assert report("why", heap, "Timer")["count"] == 0


def test_diff_puts_growth_down_to_its_holder(python, tmp_path):
    source = """
        import logging
        log, marks = bytearray(), []
        cached_method(); growing_registry(); logging.getLogger("a"); dump()
        for number in range(12):
            cached_method(); growing_registry(); parent_and_child(); logging.getLogger(f"n{number}")
        log += bytes(100_000); marks += [None] * 50
        dump()
    """
    found = report("diff", *dumps_of(python, tmp_path, source))
    assert {item["holder"].split()[0]: item["instances"] for item in found["findings"]} == {
        "mistakes.Pricer.price": 12,
        "mistakes.sessions": 12,
        "logging.Logger.manager.loggerDict": 12,
        "mistakes.payloads.data": 36,
        "__main__.log": 0,
        "__main__.marks": 0,
    }
    assert {row["type"]: row["count_change"] for row in found["types"]}["mistakes.Payload"] == 36


def test_diff_is_not_fooled_by_reused_addresses_or_by_moves(any_python, tmp_path):
    source = """
        old, moved, new = [Slotted() for _ in range(500)], [Branch() for _ in range(500)], []
        dump()
        old.clear(); old.extend(Slotted() for _ in range(500))
        new, moved = moved, []
        dump()
    """
    assert report("diff", *dumps_of(any_python, tmp_path, source))["findings"] == []


def test_diff_works_across_two_runs(any_python, tmp_path):
    heaps = [
        dumps_of(any_python, tmp_path, f"for _ in range({count}): growing_registry()\ndump()")[0]
        for count in (2, 9)
    ]
    finding = report("diff", *heaps)["findings"][0]
    assert finding["title"].startswith("mistakes.sessions gained 7 mistakes.Payload")
    gcdump("diff", *heaps, "--fail-on", "growth", status=1)
    gcdump("diff", *reversed(heaps), "--fail-on", "any")


def test_diff_finds_what_a_missing_decref_leaves(python, tmp_path):
    source = """
        import ctypes
        def leak(item): ctypes.pythonapi.Py_IncRef(ctypes.py_object(item))
        shared = Slotted(); payloads.add = id
        leak(Payload()); dump()
        for number in range(30):
            leak(Payload()); leak(shared); leak(b"%d" % (number + 1000))
        dump()
    """
    findings = report("diff", *dumps_of(python, tmp_path, source))["findings"]
    assert {(item["kind"], item["target"]["type"], item["instances"]) for item in findings} == {
        ("unowned", "mistakes.Payload", 30),
        ("unowned", "mistakes.Slotted", 30),
        ("unowned", "bytes", 30),
    }
    assert findings[0]["bytes"] > 30 * PAYLOAD_BYTES


def test_new_threads_are_growth_and_not_a_missing_decref(python, tmp_path):
    source = """
        import threading
        stop = threading.Event()
        def start(count):
            for _ in range(count): threading.Thread(target=stop.wait).start()
        start(2); dump(); start(20); dump()
    """
    findings = report("diff", *dumps_of(python, tmp_path, source))["findings"]
    assert {finding["kind"] for finding in findings} == {"growth"}
    assert sum("more threads" in finding["help"] for finding in findings) <= 1


def test_diff_compares_heaps_of_different_versions(python, any_python, tmp_path):
    heaps = [dumps_of(interpreter, tmp_path, "dump()")[0] for interpreter in (python, any_python)]
    there, back = report("diff", *heaps), report("diff", *reversed(heaps))
    assert {row["type"]: -row["count_change"] for row in there["types"]} == {
        row["type"]: row["count_change"] for row in back["types"]
    }

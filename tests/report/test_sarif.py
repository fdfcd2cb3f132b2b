"""What GitHub's code scanning asks of SARIF: its own hash of a line, and links to locations."""

import json
import re

import pytest

from support import call, gcdump

APP = """import gcdump
class Node:
    def __init__(self):
        self.me = self
Node()
gcdump.dump("heap.gcdump")
"""


def only_result(folder):
    log = json.loads(gcdump("analyze", "heap.gcdump", "--format", "sarif", cwd=folder).stdout)
    [result] = log["runs"][0]["results"]
    return result


def hash_of_line(text, number):
    """As github/codeql-action defines it in src/fingerprints.ts."""
    lines = re.sub("[ \t]", "", re.sub("\r\n?", "\n", text)).split("\n")
    hashes = []
    for start in range(number):
        rest = ("\n".join(lines[start:]) + "\uffff").encode("utf-16-le")
        units = memoryview(rest.ljust(200, b"\0")[:200]).cast("H")
        hashes.append(sum(unit * 37 ** (99 - at) for at, unit in enumerate(units)) % 2**64)
    return f"{hashes[-1]:x}:{hashes.count(hashes[-1])}"


def test_the_model_of_the_hash_gives_a_value_that_the_action_gives():
    assert hash_of_line("", 1) == "c129715d7a2bc9a3:1"


@pytest.mark.parametrize(
    "text",
    [
        APP,
        APP.replace("\n", "\r\n").rstrip(),
        "\ufeff" + APP.replace("= self", "=\tself  # café \U0001f40d"),
        "def never(self):\n"
        + f"        self.me = self  # {'x' * 100}\n" * 2
        + APP.replace("= self", f"= self  # {'x' * 100}"),
    ],
    ids=["plain", "crlf", "unicode", "repeated"],
)
def test_a_result_has_the_hash_that_the_upload_action_computes(any_python, tmp_path, text):
    (tmp_path / "app.py").write_bytes(text.encode())
    call(any_python, "app.py", cwd=tmp_path)
    result = only_result(tmp_path)
    line = result["locations"][0]["physicalLocation"]["region"]["startLine"]
    assert "self.me" in text.splitlines()[line - 1]
    assert result["partialFingerprints"]["primaryLocationLineHash"] == hash_of_line(text, line)


def test_without_the_source_the_hash_is_left_to_the_action(any_python, tmp_path):
    (tmp_path / "app.py").write_text(APP)
    call(any_python, "app.py", cwd=tmp_path)
    (tmp_path / "app.py").unlink()
    assert list(only_result(tmp_path)["partialFingerprints"]) == ["gcdump/v1"]


def test_the_message_links_to_each_related_location(any_python, tmp_path):
    (tmp_path / "[a](9).py").write_text(APP)
    call(any_python, "-X", "tracemalloc=5", "[a](9).py", cwd=tmp_path)
    result = only_result(tmp_path)
    links = re.findall(r"(?<!\\)\[((?:\\.|[^][\\])*)\]\((\d+)\)", result["message"]["text"])
    assert links == [
        (rf"\[a\](9).py:{related['physicalLocation']['region']['startLine']}", str(related["id"]))
        for related in result["relatedLocations"]
    ]
    assert [text.rpartition(":")[2] for text, _ in links] == ["4", "5"]

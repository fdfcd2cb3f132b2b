"""The user's own findings and those of libraries, in the text, the gate and SARIF."""

import json
import sys
from xml.etree import ElementTree

import pytest

from support import gcdump, report

LIBRARY = "".join(
    f"class {name}:\n    def __init__(self):\n        self.me, self.load = self, bytes(9000)\n"
    for name in "ABCDE"
)
APP = """import sys
sys.path.insert(0, "site-packages")
import toolkit
class Mine:
    def __init__(self):
        self.me = self
toolkit.A(), toolkit.B(), toolkit.C(), toolkit.D(), toolkit.E()
toolkit.A().load = [Mine.__new__(Mine)]
if "mine" in sys.argv:
    Mine()
"""


@pytest.fixture
def run(tmp_path):
    folder = tmp_path / "site-packages"
    (folder / "toolkit-1.2.dist-info").mkdir(parents=True)
    (folder / "toolkit.py").write_text(LIBRARY)
    (tmp_path / "app.py").write_text(APP)

    def run(flags, *arguments, status=0):
        command = ["run", *flags.split(), "--", sys.executable, "app.py", *arguments]
        return gcdump(*command, cwd=tmp_path, status=status).stdout

    return run


def test_own_findings_come_first_and_the_others_are_folded(run):
    text = run("", "mine")
    assert text.count("cut here") == 1
    assert text.index("__main__.Mine") < text.index("5 findings in toolkit 1.2")
    assert run("--limit 0", "mine").count("cut here") == 6


def test_a_gate_on_own_code_alone(run, tmp_path):
    run("--fail-on any", status=1)
    (tmp_path / "gcdump.toml").write_text("own-only = true")
    run("--fail-on any")
    run("--fail-on any -o heap", "mine", status=1)
    packages = [item.get("package") for item in report("analyze", tmp_path / "heap")["findings"]]
    assert packages == ["toolkit 1.2"] * 5 + [None]


def test_sarif_has_what_github_needs_and_nothing_that_is_known(run):
    [log] = json.loads(run("--format sarif", "mine"))["runs"]
    places = [result["locations"][0]["physicalLocation"] for result in log["results"]]
    lines = [(place["artifactLocation"]["uri"], place["region"]["startLine"]) for place in places]
    assert lines == [("app.py", 6)] + [("app.py", 1)] * 5
    assert log["results"][0]["relatedLocations"][0]["message"]["text"] == "keeps: self.me = self"
    assert len({result["partialFingerprints"]["gcdump/v1"] for result in log["results"]}) == 6
    # The five at one line have the same hash, so GitHub may show any one of them for all.
    for result in log["results"][1:]:
        assert all(f"toolkit.{name}" in result["message"]["text"] for name in "ABCDE")
    rules = log["tool"]["driver"]["rules"]
    assert all(rule["fullDescription"]["text"] and rule["help"]["text"] for rule in rules)

    run("--write-baseline known")
    [log] = json.loads(run("--format sarif --baseline known", "mine", status=1))["runs"]
    assert [result["level"] for result in log["results"]] == ["error"]


def test_junit_has_the_sites(run):
    first = ElementTree.fromstring(run("--format junit", "mine")).find(".//property")
    assert first.attrib == {"name": "keeps", "value": "app.py:6"}

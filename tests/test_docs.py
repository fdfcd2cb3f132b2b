"""The manual against the product."""

import re
import shlex
import shutil

import pytest

from support import GCDUMP, ROOT, call, find_interpreter, gcdump

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = {page: page.read_text(encoding="utf-8") for page in PAGES}
TRANSCRIPTS = [
    "README.md",
    "docs/leak-hunt.md",
    "docs/collector.md",
    "docs/size.md",
    "docs/exploring.md",
]


def steady(line):
    """Without what differs between machines: sizes, addresses, and counts of the whole heap."""
    line = re.sub(r"0x[0-9a-f]{10,}(?<!0{9}.)|[\d.]+ (B|[KMG]iB)|\d+%", "#", line)
    if re.search(r"CPython|^Change|other type|^ +[-+\d#]", line):
        line = re.sub(r"[\d,.]+", "#", line)
    return " ".join(line.split())


@pytest.mark.parametrize("page", TRANSCRIPTS)
def test_commands_print_what_the_page_shows(page, tmp_path):
    python = find_interpreter("3.11") or pytest.skip(
        "the pages show CPython 3.11, which is missing"
    )
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    blocks = re.findall(r"```console\n\$ (.*?)\n(.*?)```", TEXT[ROOT / page], re.DOTALL)
    assert blocks
    for command, shown in blocks:
        words = [
            {"gcdump": GCDUMP, "python": python}.get(word, word) for word in shlex.split(command)
        ]
        printed = iter(map(steady, call(*words, cwd=tmp_path).stdout.splitlines()))
        for line in shown.splitlines():
            assert line.strip() == "…" or steady(line) in printed, f"{command}: {line}"


def test_the_documented_flags_are_the_real_ones():
    commands = re.findall(
        r"^  ([a-z]+) ", gcdump("--help").stdout.split("Commands:")[1].split("\n\n")[0], re.M
    )
    helps = [gcdump(name, "--help").stdout.split("Examples")[0] for name in commands]
    real = set(re.findall(r"--[a-z-]+", "".join(helps)))
    reference = TEXT[ROOT / "docs/commands.md"] + TEXT[ROOT / "docs/ci.md"]
    assert set(re.findall(r"--(?!gcdump)[a-z][a-z-]+", reference)) == real - {"--help"}
    assert all(f"gcdump {name}" in reference for name in commands)


def test_every_json_key_is_documented():
    source = "".join(
        (ROOT / "report" / name).read_text()
        for name in (
            "json.cc",
            "finding_json.cc",
            "size_json.cc",
            "service_json.cc",
            "object_json.cc",
        )
    )
    keys = set(re.findall(r'(?:field|field_if|key|write_tallies)\((?:json, )?"(\w+)"', source))
    documented = set(re.findall(r'`"?(\w+)', TEXT[ROOT / "docs/json.md"]))
    assert len(keys) > 50 and keys <= documented


def test_the_example_settings_are_valid(tmp_path):
    ci = TEXT[ROOT / "docs/ci.md"]
    for name, language in (("pyproject.toml", "toml"), ("leaks.baseline", "text")):
        (tmp_path / name).write_text(
            re.search(rf"```{language}\n(.*?)```", ci, re.DOTALL)[1], encoding="utf-8"
        )
    assert (
        "2 known findings"
        in gcdump("analyze", ROOT / "testdata/rows-v1.jsonl", cwd=tmp_path).stdout
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", TEXT[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", TEXT[path], re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]

import os
import pty
import shutil
import subprocess

import pytest

from programs import SAMPLE
from support import GCDUMP, call, gcdump, report, started

COMMANDS = ["run", "analyze", "top", "why", "diff", "capture", "export", "settings", "completion"]


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help_with_examples(command):
    assert f"gcdump {command} " in gcdump(command, "--help").stdout.split("Examples:")[1]
    assert command in gcdump("--help").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "a command is needed"),
        (["analyse", SAMPLE], 'did you mean "analyze"'),
        (["tpo", "1234"], 'did you mean "top"'),
        (["app.py", "-v"], "gcdump run -- python app.py -v"),
        (["python3", "-m", "app"], "gcdump run -- python3 -m app"),
        (["--peak", "--", "python", "app.py"], "gcdump run --peak -- python app.py"),
        (["analyze"], "HEAP is required"),
        (["top", SAMPLE, "--pid", "1"], "either HEAP or --pid"),
        (["why", "--pid", "1"], "WHAT is required"),
        (["analyze", SAMPLE, "--fromat", "json"], "did you mean --format"),
        (["analyze", SAMPLE, "--format", "jsno"], 'did you mean "json"'),
        (["analyze", SAMPLE, "--generation", "3"], "from 0 to 2"),
        (["run"], "name the program"),
        (["run", "-o", "-", "--", "python3", "-V"], "name of a file"),
        (["capture", "-o", "x"], "either --pid"),
        (["diff", "-", "-"], "only one"),
    ],
)
def test_wrong_usage_says_what_to_do(arguments, message):
    done = gcdump(*arguments, status=2)
    assert message in done.stderr and not done.stdout


def test_a_file_alone_is_analyzed(tmp_path):
    expected = report("analyze", SAMPLE)
    for name in ("heap", "1234", "top"):
        shutil.copy(SAMPLE, tmp_path / name)
    for name in ("heap", "1234", "./top"):
        assert report(name, cwd=tmp_path) == expected
    assert report("--limit", "1", SAMPLE) == expected
    assert report("-", input=SAMPLE.read_text()) == expected
    assert "HEAP is required" in gcdump("top", cwd=tmp_path, status=2).stderr
    assert "missing.gcdump" in gcdump("missing.gcdump", cwd=tmp_path, status=3).stderr


def on_terminal(env, wait_for_bar=False):
    ours, theirs = pty.openpty()
    alone = ["env", "-i", "TERM=xterm", *(f"{name}={value}" for name, value in env.items())]
    streams = {"stdin": subprocess.PIPE, "stdout": theirs, "stderr": theirs}
    with started(*alone, GCDUMP, "analyze", "-", **streams) as process:
        seen = b""
        while wait_for_bar and b"reading" not in seen:
            seen += os.read(ours, 1 << 16)
        process.communicate(SAMPLE.read_bytes(), timeout=60)
    os.write(theirs, b"\0")
    while not seen.endswith(b"\0"):
        seen += os.read(ours, 1 << 16)
    os.close(ours)
    os.close(theirs)
    return seen.decode()


def test_colour_is_for_terminals_that_want_it():
    assert "\x1b[1m" in on_terminal({})
    assert "\x1b[1m" not in on_terminal({"NO_COLOR": "1"})
    assert "\x1b" not in gcdump("analyze", SAMPLE).stdout


def test_long_work_shows_a_bar_that_is_erased():
    assert "█" not in on_terminal({}, wait_for_bar=True).rsplit("\x1b[K", 1)[1]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("ana", "analyze"),
        ("analyze --max-b", "--max-bytes"),
        ("diff --format sa", "sarif"),
        ("completion z", "zsh"),
        ("run --wo", "--workers"),
        ("heap.gcdump --format sa", "sarif"),
    ],
)
def test_bash_completes(words, expected):
    script = gcdump("completion", "bash").stdout
    ask = f"COMP_WORDS=(gcdump {words}); COMP_CWORD={len(words.split())}; _gcdump\n"
    ask += 'echo "${COMPREPLY[@]}"'
    assert call("bash", "-c", f"{script}\n{ask}").stdout.split() == [expected]


def test_zsh_is_offered_the_flags_of_the_command():
    if not shutil.which("zsh"):
        pytest.skip("zsh is not installed")
    stubs = 'compdef() {}; _arguments() { print -l -- "$@" }\n'
    ask = "words=(gcdump top -); CURRENT=3; _gcdump"
    offered = call("zsh", "-fc", stubs + gcdump("completion", "zsh").stdout + ask).stdout
    assert ":value:(text json)" in offered and "--fail-on" not in offered
    assert [line for line in offered.splitlines() if "--previews" in line and line.endswith("]")]

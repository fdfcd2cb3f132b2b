"""`explore`, in a real terminal: tmux."""

import os
import re
import shlex
import shutil
import signal
import tempfile
from pathlib import Path

import pytest

from programs import SAMPLE
from support import GCDUMP, call, gcdump, run_script, wait_until

# The shell reports the terminal's modes before and after, and survives Ctrl-C.
WRAPPER = """
trap : INT QUIT; ulimit -c 0; stty -g > before; echo "the earlier screen"
sh -c 'echo $$ > pid; exec "$@"' sh {command}
status=$?; stty -g > after; echo "status $status"; exec cat
"""


class Terminal:
    def __init__(self, folder):
        self.folder = folder

    def tmux(self, *words, **options):
        return call(
            "tmux", "-u", "-f", "/dev/null", "-S", self.folder / "socket", *words, **options
        ).stdout

    def start(self, command):
        self.tmux("new-session", "-d", "-x", 100, "-y", 30, "-c", self.folder, *command)

    def explore(self, heap, *environment, redirect=""):
        command = shlex.join(map(str, ["env", *environment, GCDUMP, "explore", heap])) + redirect
        self.start(["sh", "-c", WRAPPER.format(command=command)])
        return self.shows("q quit")

    def shows(self, *patterns):
        """Wait until the screen has them all."""
        screen = ""

        def has_all():
            nonlocal screen
            screen = self.tmux("capture-pane", "-p")
            return all(re.search(pattern, screen, re.M) for pattern in patterns)

        try:
            wait_until(has_all)
        except AssertionError:
            pytest.fail(f"{patterns} never appeared in:\n{screen}")
        return screen

    def press(self, *keys):
        self.tmux("send-keys", *keys)

    def search(self, text):
        self.press("-l", "/" + text)
        self.press("Enter")

    def state(self):
        return self.tmux(
            "display", "-p", "#{alternate_on} #{cursor_flag} #{keypad_cursor_flag}"
        ).split()

    def pid(self):
        return int((self.folder / "pid").read_text())


@pytest.fixture
def terminal():
    if shutil.which("tmux") is None:
        pytest.skip("tmux is not installed")
    # The path of a socket has to be short.
    with tempfile.TemporaryDirectory() as folder:
        terminal = Terminal(Path(folder))
        yield terminal
        terminal.tmux("kill-server", status=None)


def test_enter_goes_from_the_cause_through_the_largest_rows_and_back(terminal, tenants):
    terminal.explore(tenants)
    terminal.shows("holder: __main__.CACHE keeps", r"tenants.py:\d+")
    terminal.press("Enter")
    terminal.shows(r"^ __main__.CACHE$", r"\[#+\] \['tenant-7'\].*\n.*\['tenant-3'\]", "1 of 200")
    terminal.press("Enter")
    terminal.shows(r"^ __main__.CACHE\['tenant-7'\]$", "__main__.Order", "1 of 30,000")
    terminal.press("End")
    terminal.shows("30,000 of 30,000", r"\[256\] → __main__.Order")
    terminal.press("Enter")
    terminal.shows(r"^ __main__.CACHE\['tenant-7'\]\[256\]$", r"\.body → bytearray")
    terminal.press("Left")
    terminal.shows("30,000 of 30,000")
    terminal.press("BSpace", "h", "h")
    terminal.shows("^ Causes$")


def test_referrers_lead_to_the_other_holder(terminal, tenants):
    terminal.explore(tenants)
    terminal.press("Enter", "Down", "r")
    terminal.shows(r"Referrers of __main__.CACHE\['tenant-3'\]", r"__main__.HOT\['now'\]")
    terminal.press("j", "Enter")
    terminal.shows("^ __main__.HOT$")
    terminal.press("R")
    terminal.shows("Referrers of __main__.HOT", "from module __main__")


def test_search_takes_text_or_an_expression(terminal, tenants):
    terminal.explore(tenants)
    terminal.search("TENANT-199")
    terminal.shows("Search for TENANT-199", r"__main__.CACHE\['tenant-199'\] → list")
    terminal.search("HOT['now'][5]")
    terminal.shows(r"^ __main__.CACHE\['tenant-3'\]\[5\]$", r"\.number → int 5")
    terminal.search("HOT['nov']")
    terminal.shows(r"did you mean \['now'\]")
    terminal.press("/", "q", "é", "BSpace", "u")
    terminal.shows("Search or go to: qu_")


def test_help_types_and_roots(terminal, tenants):
    terminal.explore(tenants)
    terminal.press("?")
    terminal.shows("^ Help$", "List what refers to")
    terminal.press("Left", "End", "Enter")
    terminal.shows("49,900 . __main__.Order")
    terminal.press("Enter")
    terminal.shows("Instances of dict", "__main__.CACHE → dict of 200 entries")
    terminal.press("c", "Up", "Enter", "Enter")
    terminal.shows("^ sys.modules$", r"\['__main__'\] → module __main__")


def test_a_cycle_opens_on_one_of_its_objects(terminal):
    terminal.explore(SAMPLE)
    terminal.press("i")
    terminal.shows("^ Details$", "cut here")
    terminal.press("Left", "Enter")
    terminal.shows("in garbage$")


def test_it_survives_any_size(terminal, tenants):
    terminal.explore(tenants, "COLUMNS=80", "LINES=24")
    for keys in ["Enter"], ["?"], ["c"]:
        terminal.press(*keys)
        for width, height in (1, 1), (200, 2), (3, 50), (12, 4):
            terminal.tmux("resize-window", "-x", width, "-y", height)
            terminal.press("NPage", "Home")
    terminal.tmux("resize-window", "-x", 120, "-y", 50)
    assert len(terminal.shows("^ Causes$", "q quit.*\n\\Z").splitlines()) == 50
    terminal.press("Enter")
    terminal.shows("tenant-40")


def test_wide_letters_and_escapes_stay_in_their_row(terminal, any_python, tmp_path):
    source = """
        import gcdump
        TABLE = {"\\x1b[2J\\x1b]0;x\\a": bytes(9_000_000), "漢字" * 18: "漢字" * 999, "last": 1}
        gcdump.dump("heap.gcdump", previews=True)
    """
    run_script(any_python, tmp_path, source)
    terminal.explore(tmp_path / "heap.gcdump", "LC_ALL=C")
    terminal.search("__main__.TABLE")
    terminal.shows(r"\\x1b\[2J.*\n.*漢字.*…\n.*'last'")


@pytest.mark.parametrize("ending", ["q", "C-c", "C-\\", "SIGTERM", "SIGHUP", "SIGSEGV", "SIGABRT"])
def test_the_terminal_is_restored(terminal, ending):
    terminal.explore(SAMPLE)
    assert terminal.state() == ["1", "0", "1"]
    if ending.startswith("SIG"):
        os.kill(terminal.pid(), getattr(signal, ending))
    else:
        terminal.press(ending)
    name = {"C-c": "SIGINT", "C-\\": "SIGQUIT"}.get(ending, ending)
    terminal.shows(
        "the earlier screen", f"status {0 if ending == 'q' else 128 + getattr(signal, name)}$"
    )
    assert terminal.state() == ["0", "1", "0"]
    assert (terminal.folder / "after").read_text() == (terminal.folder / "before").read_text()


def test_it_can_be_suspended(terminal):
    terminal.start(["bash", "--norc", "--noprofile", "+o", "history"])
    terminal.press(f"{GCDUMP} explore {SAMPLE}", "Enter")
    terminal.shows("q quit")
    terminal.press("C-z")
    terminal.shows("Stopped")
    assert terminal.state()[:2] == ["0", "1"]
    terminal.press("fg", "Enter")
    terminal.shows("q quit")
    terminal.press("?")
    terminal.shows("^ Help$")


def test_it_ends_when_the_terminal_is_gone_even_under_nohup(terminal):
    terminal.explore(SAMPLE, "--ignore-signal=HUP")
    status = Path(f"/proc/{terminal.pid()}/status")
    terminal.tmux("kill-server")

    def has_ended():
        try:
            return "zombie" in status.read_text()
        except OSError:
            return True

    assert wait_until(has_ended)


def test_an_unknown_terminal_and_a_heap_on_standard_input(terminal):
    terminal.explore("-", "TERM=a-terminal-of-next-year", redirect=f" < {SAMPLE}")
    terminal.press("?")
    terminal.shows("^ Help$")


def test_without_a_terminal_it_suggests_show():
    assert "gcdump show" in gcdump("explore", SAMPLE, status=2).stderr

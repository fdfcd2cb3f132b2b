"""`gcdump run` against the same command run alone."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import textwrap
import zipapp
from pathlib import Path

import pytest

from support import (
    BUILD,
    GCDUMP,
    call,
    find_interpreter,
    gcdump,
    report,
    rows,
    skip_if_free_threaded,
    started,
)

NOTHING_INSTALLED = {"PYTHONPATH": ""}
NODE = """
class Node:
    def __init__(self):
        self.me = self
"""
OBSERVER = """
import os, signal, sys
main = sys.modules["__main__"]
facts = [
    sys.argv, getattr(sys, "orig_argv", None), sys.path, sys.flags, sys.warnoptions, sys._xoptions,
    sorted((name, len(value)) for name, value in os.environ.items()),
    sys.prefix, vars(main) is globals(), sorted(globals()),
    globals().get("__file__"), __package__, __spec__ and __spec__.name, type(__loader__),
    "sitecustomize" in sys.modules, sorted(os.listdir("/dev/fd")),
    signal.pthread_sigmask(signal.SIG_BLOCK, []), [signal.getsignal(n) for n in range(1, 32)],
]
print(*facts, sep="\\n", file=open("facts", "w"), flush=True)
def fail():
    raise ValueError("the end")
fail()
"""
WAYS = {
    "script": ["src/app.py", "-m", "two words"],
    "module": ["-m", "src.app", "-I"],
    "command": ["-c", OBSERVER, "x"],
    "stdin": ["-", "x"],
    "folder": ["src", "x"],
    "zip": ["app.pyz", "x"],
}


def write(path, source):
    path.parent.mkdir(exist_ok=True)
    path.write_text(textwrap.dedent(source))


def run(folder, *command, env=NOTHING_INSTALLED, **options):
    report_to_stdout = ["run", "-o", "heap.gcdump", "--format", "json"]
    return gcdump(*report_to_stdout, "--", *command, cwd=folder, env=env, **options)


def garbage_nodes(folder):
    garbage = report("analyze", folder / "heap.gcdump", "--objects")["garbage"]
    return sum(item["type"].endswith(".Node") for item in garbage)


def assert_same_as_alone(folder, *command, env=NOTHING_INSTALLED):
    write(folder / "src/app.py", OBSERVER)
    write(folder / "src/__main__.py", OBSERVER)
    zipapp.create_archive(folder / "src", folder / "app.pyz")
    alone = call(*command, cwd=folder, env=env, input=OBSERVER, status=1)
    facts = (folder / "facts").read_text().splitlines()
    (folder / "facts").unlink()
    launched = run(folder, *command, env=env, input=OBSERVER, status=1)
    assert (folder / "facts").read_text().splitlines() == facts
    assert "ValueError: the end" in alone.stderr
    assert launched.stderr.startswith(alone.stderr)
    assert json.loads(launched.stdout)["findings"] == []


@pytest.mark.parametrize("flags", [[], ["-E"]], ids=["hook", "runner"])
@pytest.mark.parametrize("way", WAYS)
def test_the_program_sees_no_difference(python, tmp_path, way, flags):
    assert_same_as_alone(tmp_path, python, *flags, *WAYS[way])


@pytest.mark.parametrize(
    "words",
    [
        "-u -X utf8 -W ignore -Wonce -OO src/app.py",
        "-S src/app.py",
        "-I src",
        "-I src/app.py",
        "-I -",
        "-E -W ignore -Xutf8 -m src.app",
        "-sE --check-hash-based-pycs never src/app.py -S",
        "-S",
        "",
    ],
)
def test_interpreter_flags(any_python, tmp_path, words):
    assert_same_as_alone(tmp_path, any_python, *words.split())


@pytest.mark.parametrize("words", ["-Em app", "-Emapp", "-E -- app.py", "-E app.pyc", "app.pyc"])
def test_other_spellings(any_python, tmp_path, words):
    write(tmp_path / "app.py", NODE + "import sys; assert sys.argv[1:] == ['x']; Node()")
    compile_it = "import py_compile as p; p.compile('app.py', 'app.pyc')"
    call(any_python, "-c", compile_it, cwd=tmp_path)
    run(tmp_path, any_python, *words.split(), "x")
    assert garbage_nodes(tmp_path) == 1


def test_a_venv_with_its_own_path_and_sitecustomize(any_python, tmp_path):
    call(any_python, "-m", "venv", "--without-pip", tmp_path / "venv")
    write(tmp_path / "extra/sitecustomize.py", "import sys; sys._xoptions['customized'] = True")
    env = {"PYTHONPATH": str(tmp_path / "extra")}
    assert_same_as_alone(tmp_path, tmp_path / "venv/bin/python", "src/app.py", env=env)
    assert "customized" in (tmp_path / "facts").read_text()


def test_a_console_script_and_a_wrapper(any_python, tmp_path):
    write(tmp_path / "tool", f"#!{any_python}\n{NODE}Node()")
    (tmp_path / "tool").chmod(0o755)
    for command in (["./tool"], ["env", "A=1", any_python, "-I", "tool"]):
        run(tmp_path, *command)
        assert garbage_nodes(tmp_path) == 1
        (tmp_path / "heap.gcdump").unlink()


@pytest.mark.parametrize(
    ("change", "flags"), [('PYTHONPATH="src:$PYTHONPATH"', []), ("unset PYTHONPATH", ["-E"])]
)
def test_a_wrapper_may_change_pythonpath(any_python, tmp_path, change, flags):
    wrapper = ["sh", "-c", f'{change}; exec "$@"', "sh", any_python, *flags]
    command = [*wrapper, "-c", "import os; print(os.environ.get('PYTHONPATH'))"]
    env = {"PYTHONPATH": "lib"}
    assert run(tmp_path, *command, env=env).stdout.startswith(call(*command, env=env).stdout)


@pytest.mark.parametrize("flags", [[], ["-E"]], ids=["hook", "runner"])
@pytest.mark.parametrize("path", ["lib", "lib:lib/python"])
def test_env_may_replace_pythonpath(any_python, tmp_path, path, flags):
    wrapper = ["env", "-u", "A", "B=1", f"PYTHONPATH={path}"]
    command = [*wrapper, any_python, *flags, "src/app.py", "PYTHONPATH=x"]
    assert_same_as_alone(tmp_path, *command)


def test_a_wrapper_that_drops_the_hook_is_named(any_python, tmp_path):
    wrapper = ["sh", "-c", 'PYTHONPATH=lib exec "$@"', "sh"]
    done = run(tmp_path, *wrapper, any_python, "-c", "pass", status=3)
    assert "replaced PYTHONPATH" in done.stderr


@pytest.mark.parametrize("portable", ["0", "1"], ids=["native", "portable"])
@pytest.mark.parametrize(
    ("words", "path"),
    [("src/app.py", ""), ("-E src/app.py", ""), ("app.py", "src")],
    ids=["hook", "runner", "PYTHONPATH"],
)
def test_the_program_may_shadow_standard_modules(python, tmp_path, words, path, portable):
    # Away from any .pth file that imports these first.
    call(python, "-m", "venv", "--without-pip", tmp_path / "venv")
    python = tmp_path / "venv/bin/python"
    names = ["array", "bisect", "ctypes", "json", "select", "signal", "struct", "types"]
    for name in names:
        write(tmp_path / f"src/{name}.py", "MINE = True")
    source = f"print([n for n in {names} if hasattr(__import__(n), 'MINE')]); Node()"
    write(tmp_path / words.split()[-1], NODE + source)
    env = {"PYTHONPATH": path, "GCDUMP_PORTABLE": portable}
    alone = call(python, *words.split(), cwd=tmp_path, env=env)
    assert "struct" in alone.stdout
    assert run(tmp_path, python, *words.split(), env=env).stdout.startswith(alone.stdout)
    assert garbage_nodes(tmp_path) == 1


@pytest.mark.parametrize("flags", [[], ["-I"]], ids=["hook", "runner"])
def test_the_dump_comes_last_and_globals_are_alive(python, tmp_path, flags):
    source = """
import atexit, os, sys, threading
kept = Node()
atexit.register(Node)
threading.Thread(target=lambda: (threading.main_thread().join(), Node())).start()
for _ in range(5000):
    Node()
os.chdir("/")
sys.exit(7)
"""
    write(tmp_path / "app.py", NODE + source)
    run(tmp_path, python, *flags, "app.py", status=7)
    assert garbage_nodes(tmp_path) == 5002


def test_children_do_not_dump(any_python, tmp_path):
    source = """
import os, subprocess, sys
subprocess.run([sys.executable, "-c", "import gc; assert gc.isenabled()"], check=True)
if os.fork() == 0:
    sys.exit()
os.wait()
assert not os.path.exists("heap.gcdump")
Node()
"""
    write(tmp_path / "app.py", NODE + source)
    run(tmp_path, any_python, "app.py")
    assert garbage_nodes(tmp_path) == 1


def test_imports_are_marked_in_order(python, tmp_path):
    skip_if_free_threaded(python, "keeps no order")
    write(tmp_path / "inner.py", "")
    write(tmp_path / "outer.py", NODE + "import inner\nNode()")
    source = "Node()\nimport outer\n__import__('outer')\nNode()"
    write(tmp_path / "app.py", NODE + source)
    run(tmp_path, python, "app.py")
    records = rows(tmp_path / "heap.gcdump")
    names = {row["type"]: row["name"] for row in records if "name" in row and "id" not in row}
    young = [names[row["type"]] for row in records if "id" in row and row.get("gen") == 0]
    order = [name for name in young if name.endswith(".Node") or "gcdump.Import" in name]
    assert order[0] == "gcdump.ImportEnd"
    assert order[-6:] == [
        "gcdump.ImportEnd",
        "__main__.Node",
        "gcdump.ImportBegin",
        "outer.Node",
        "gcdump.ImportEnd",
        "__main__.Node",
    ]


def test_a_failed_import_has_its_own_traceback(python, tmp_path):
    write(tmp_path / "broken.py", "1 / 0")
    alone = call(python, "-c", "import broken", cwd=tmp_path, status=1)
    assert run(tmp_path, python, "-c", "import broken", status=1).stderr.startswith(alone.stderr)


def test_the_portable_dumper_stands_in(python, tmp_path):
    run(tmp_path, python, "-c", NODE + "Node()", env={**NOTHING_INSTALLED, "GCDUMP_PORTABLE": "1"})
    assert rows(tmp_path / "heap.gcdump")[0]["source"] == "portable"
    assert garbage_nodes(tmp_path) == 1


@pytest.mark.parametrize(
    ("source", "portable", "status", "cause"),
    [
        ("os._exit(0)", "1", 3, "os._exit()"),
        ("os._exit(5)", "1", 5, "os._exit()"),
        ("os.kill(os.getpid(), 9)", "1", None, "signal 9"),
        ("os.mkdir('heap.gcdump')", "0", 3, "heap.gcdump: cannot write: Is a directory"),
        ("__import__('atexit')._clear()", "0", 3, "without running its exit handlers"),
        ("os.execvp('sleep', ['sleep', '0.5'])", "0", 3, "os.exec*()"),
    ],
)
def test_says_why_there_is_no_dump(any_python, tmp_path, source, portable, status, cause):
    env = {**NOTHING_INSTALLED, "GCDUMP_PORTABLE": portable}
    done = run(tmp_path, any_python, "-c", f"import os; {source}", status=status, env=env)
    assert cause in done.stderr
    assert done.returncode and not done.stdout


def test_refuses_what_cannot_work(any_python, tmp_path):
    assert "not a Python interpreter" in run(tmp_path, "touch", "ran", status=2).stderr
    assert "python app.py" in run(tmp_path, "app.py", status=2).stderr
    assert "cannot be started" in run(tmp_path, "python0.1", status=3).stderr
    touch = [any_python, "-c", "open('ran', 'w')"]
    done = gcdump("run", "-o", "missing/heap.gcdump", "--", *touch, cwd=tmp_path, status=3)
    assert "missing/heap.gcdump" in done.stderr
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("old", ["2.7", "3.8"])
def test_an_old_python_is_named(tmp_path, old):
    python = find_interpreter(old) or pytest.skip(f"CPython {old} is not installed")
    for flags in ([], ["-E"]):
        done = run(tmp_path, python, *flags, "-B", "-c", "pass", status=3)
        assert f"needs CPython 3.9 or later, not {old}" in done.stderr


@contextlib.contextmanager
def running(folder, python, source, launcher=GCDUMP):
    command = [launcher, "run", "-o", "heap.gcdump", "--", python, "-Buc", textwrap.dedent(source)]
    pipes = dict.fromkeys(["stdout", "stderr"], subprocess.PIPE)
    with started(*command, cwd=folder, text=True, **pipes) as child:
        assert child.stdout.readline() == "ready\n"
        yield child


def kill_lookalikes(launcher, number):
    """As pkill or pidof would pick them, but only among the launcher and its children."""

    def marks(pid):
        entry = Path(f"/proc/{pid}")
        texts = [(entry / name).read_bytes() for name in ("comm", "cmdline")]
        return {*texts, os.readlink(entry / "exe")}

    children = Path(f"/proc/{launcher}/task/{launcher}/children")
    if not children.exists():
        pytest.skip("the system does not list a process's children")
    for pid in [launcher, *map(int, children.read_text().split())]:
        if marks(pid) & marks(launcher):
            os.kill(pid, number)


NAME_SIGNALS = """
    import signal
    wanted = {signal.SIGINT, signal.SIGTERM, signal.SIGWINCH}
    signal.pthread_sigmask(signal.SIG_BLOCK, wanted)
    signal.alarm(20)  # a lost signal must not hang the test
    print("ready")
    for _ in range(2):
        print(signal.sigwait(wanted).name)
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
@pytest.mark.parametrize("send", [os.kill, os.killpg, kill_lookalikes])
def test_a_signal_arrives_once(any_python, tmp_path, send, name):
    with running(tmp_path, any_python, NAME_SIGNALS) as child:
        child.send_signal(signal.SIGSTOP)  # so that a needless relay cannot merge with the first
        os.waitpid(child.pid, os.WUNTRACED)
        send(child.pid, signal.Signals[name])
        if send is not os.killpg:
            child.send_signal(signal.SIGCONT)
        assert child.stdout.readline() == f"{name}\n"
        child.send_signal(signal.SIGCONT)
        child.send_signal(signal.SIGWINCH)
        assert child.stdout.readline() == "SIGWINCH\n"
        assert child.wait(60) == 0


def test_signals_are_relayed_without_the_witness(any_python, tmp_path):
    (tmp_path / "python").symlink_to(BUILD / "python")
    with running(tmp_path, any_python, NAME_SIGNALS, shutil.copy(GCDUMP, tmp_path)) as child:
        for number in (signal.SIGTERM, signal.SIGINT):
            child.send_signal(number)
            assert child.stdout.readline() == f"{number.name}\n"
        assert child.wait(60) == 0


def test_ctrl_c_still_gives_a_report(any_python, tmp_path):
    source = NODE + (
        "import signal, time; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "Node(); print('ready'); time.sleep(60)"
    )
    with running(tmp_path, any_python, source) as child:
        os.killpg(child.pid, signal.SIGINT)
        output, errors = child.communicate(timeout=60)
    assert "KeyboardInterrupt" in errors
    assert "Node" in output
    assert child.returncode in (-signal.SIGINT, 128 + signal.SIGINT)


def test_killing_the_launcher_ends_the_program(any_python, tmp_path):
    source = "import time; print('ready'); time.sleep(60); print('alive')"
    with running(tmp_path, any_python, source) as child:
        child.kill()
        assert child.stdout.read() == ""

"""The main job from an installed copy, away from the checkout."""

import json
import os
import re
import subprocess
import sys
import zipfile

import pytest

from support import BUILD, ROOT, call, started

ALONE = {"PYTHONPATH": ""}
LEAK = "class Node: pass\ndef leak():\n    node = Node()\n    node.me = node\n"
RUNTIME = re.compile(r"ld-.*|lib(c|m|dl|rt|pthread|gcc_s|stdc\+\+)\.so.*")


def assert_main_job(command, python, folder):
    (folder / "app.py").write_text(LEAK + "leak()")
    run = [command, "run", "--format", "json", "--", python, "app.py"]
    report = json.loads(call(*run, cwd=folder, env=ALONE).stdout)
    assert report["process"]["source"] == "native"
    assert [finding["cut"][0]["edge"] for finding in report["findings"]] == [".me"]


def assert_checks_work(python, folder, env):
    source = LEAK + "import gcdump\nwith gcdump.no_cycles(): leak()"
    assert ".me" in call(python, "-c", source, cwd=folder, env=env, status=1).stderr


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built as `pip install` builds it, but with the main build's compiler, and so its cache."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, ROOT]
    cache = (BUILD / "CMakeCache.txt").read_text()
    compiler = re.findall(r"^(CMAKE_CXX_COMPILER(?:_LAUNCHER)?):\w+=(.*)", cache, re.MULTILINE)
    settings = [f"build-dir={BUILD}-wheel", *(f"cmake.define.{k}={v}" for k, v in compiler)]
    settings.append("cmake.build-type=None")  # optimising would take twice as long
    call(*build, *(f"--config-settings={item}" for item in settings), env=ALONE, timeout=3000)
    (built,) = folder.glob("*.whl")
    return built


def install(python, folder, wheel):
    call(python, "-m", "venv", "--without-pip", folder / "venv", env=ALONE)
    pip = [sys.executable, "-m", "pip", "--python", folder / "venv/bin/python"]
    call(*pip, "install", "--no-index", "--no-compile", wheel, env=ALONE)
    return folder / "venv/bin"


def test_cmake_install_can_be_moved(any_python, tmp_path):
    call("cmake", "--install", BUILD, "--prefix", tmp_path / "first")
    prefix = (tmp_path / "first").rename(tmp_path / "second")
    assert os.listdir(prefix / "bin") == ["gcdump"]
    assert (prefix / "lib/gcdump/gcdump-sandbox").exists()
    assert (prefix / "lib/gcdump/signal-witness").exists()
    assert_main_job(prefix / "bin/gcdump", any_python, tmp_path)
    assert_checks_work(any_python, tmp_path, {"PYTHONPATH": str(prefix / "lib/gcdump/python")})


def test_one_wheel_serves_every_interpreter(python, wheel, tmp_path):
    commands = install(python, tmp_path, wheel)
    assert_main_job(commands / "gcdump", commands / "python", tmp_path)
    assert_checks_work(commands / "python", tmp_path, ALONE)


def test_the_wheel_starts_the_recorder_from_the_environment(any_python, wheel, tmp_path):
    python = install(any_python, tmp_path, wheel) / "python"
    command = [python, "-c", "import os; print(len(os.listdir('/proc/self/task')))"]
    assert call(*command, env=ALONE).stdout == "1\n"
    recorded = call(*command, env={**ALONE, "GCDUMP_WATCH": str(tmp_path / "memory")})
    assert recorded.stdout == "2\n" and (tmp_path / "memory").is_dir()


def test_the_wheel_brings_the_plugin_and_reads_a_live_process(wheel, tmp_path):
    commands = install(sys.executable, tmp_path, wheel)
    (site,) = tmp_path.glob("venv/lib/*/site-packages")
    (tmp_path / "test_it.py").write_text(LEAK + "def test_it(): leak()")
    suite = [sys.executable, "-m", "pytest", "--gcdump", "-Werror"]
    assert ".me" in call(*suite, cwd=tmp_path, env={"PYTHONPATH": str(site)}, status=1).stdout

    source = LEAK + "import gc; gc.disable(); leak(); print(flush=True); input()"
    pipes = dict.fromkeys(["stdin", "stdout"], subprocess.PIPE)
    with started(sys.executable, "-c", source, env=ALONE, **pipes) as target:
        target.stdout.readline()
        capture = [commands / "gcdump", "capture", "--pid", target.pid, "-o", tmp_path / "heap"]
        done = call(*capture, env=ALONE, status=None)
        target.communicate(b"\n", timeout=60)
    if done.returncode and "ptrace" in done.stderr:
        pytest.skip(done.stderr)
    assert "Node" in call(commands / "gcdump", "analyze", tmp_path / "heap", env=ALONE).stdout


def test_the_program_does_not_see_the_wheels_neighbours(any_python, wheel, tmp_path):
    commands = install(any_python, tmp_path, wheel)
    (site,) = tmp_path.glob("venv/lib/*/site-packages")
    (site / "neighbour.py").touch()
    run = [commands / "gcdump", "run", "--", any_python, "-c", "import neighbour"]
    assert "No module named 'neighbour'" in call(*run, env=ALONE, status=1).stderr


def test_the_wheel_needs_only_the_runtime_and_has_its_licences(any_python, wheel, tmp_path):
    assert "-py3-none-" in wheel.name
    install(any_python, tmp_path, wheel)
    (package,) = tmp_path.resolve().glob("venv/lib/*/site-packages/gcdump")
    for binary in [package / "bin/gcdump", *package.rglob("*.so*")]:
        for name, path in re.findall(r"(\S+) => (\S+)", call("ldd", binary).stdout):
            assert RUNTIME.fullmatch(name) or path.startswith(str(package)), (binary, name)
    with zipfile.ZipFile(wheel) as archive:
        names = "\n".join(archive.namelist())
    for library in [
        "cli11",
        "fmt",
        "libseccomp",
        "ncurses",
        "simdjson",
        "tomlplusplus",
        "zlib",
        "zstd",
    ]:
        assert f".dist-info/licenses/{library}/" in names

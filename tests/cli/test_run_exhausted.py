"""`gcdump run` reports on a program that has used something up, or else gives the true reason."""

import json
import os
import resource
import shutil
import tempfile
import textwrap
from pathlib import Path

import pytest

from support import BUILD, GCDUMP, call, gcdump, require_mount_namespaces, skip_if_free_threaded

MIB = 1 << 20
# A loop, so that the list has its name at whatever moment --peak takes the heap.
KEEPS = "KEPT = []\nfor _ in range(2000): KEPT.append(bytearray(10_000))\n"
FILLS = "KEPT = []\nwhile True: KEPT.append({})"
BOTH_DUMPERS = pytest.mark.parametrize(
    "env", [{}, {"GCDUMP_PORTABLE": "1"}], ids=["native", "portable"]
)


def run(python, source, *flags, **options):
    program = [python, "-c", "import os, resource, sys\n" + textwrap.dedent(source)]
    return gcdump("run", "--format", "json", *flags, "--", *program, **options)


def holder(done):
    return json.loads(done.stdout)["causes"][0]["holder"]


def limit(name, soft, hard):
    return lambda: resource.setrlimit(getattr(resource, name), (soft, hard))


@pytest.mark.parametrize("flags", [[], ["--peak"]], ids=["end", "peak"])
def test_out_of_descriptors(any_python, flags):
    source = (
        f"resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))\n{KEEPS}"
        "while True: KEPT.append(os.open('/dev/null', os.O_RDONLY))"
    )
    done = run(any_python, source, *flags, status=1)
    assert "Too many open files" in done.stderr and holder(done) == "__main__.KEPT"


@pytest.mark.parametrize("opener", ["open('/dev/null', 'rb', 0)", "__import__('socket').socket()"])
def test_what_holds_the_descriptors_is_named_however_small_it_is(python, opener):
    source = "resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))\n" + FILLS.format(opener)
    (cause,) = json.loads(run(python, source, status=1).stdout)["causes"]
    assert cause["holder"] == "__main__.KEPT" and "61 of the 64 file descriptors" in cause["help"]
    assert [files["count"] for files in cause["open_files"]] == [61]
    same_files = f"KEPT = [{opener} for _ in range(61)]"
    roomy = run(python, same_files, preexec_fn=limit("RLIMIT_NOFILE", 999, 999))
    assert json.loads(roomy.stdout)["causes"] == []


def test_out_of_descriptors_without_a_keeper(any_python):
    source = FILLS.format("os.open('/dev/null', os.O_RDONLY)")
    options = {"env": {"GCDUMP_PORTABLE": "1"}, "preexec_fn": limit("RLIMIT_NOFILE", 64, 64)}
    done = run(any_python, source, status=1, **options)
    assert "the dump failed: Too many open files" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("name", "item"), [("RLIMIT_AS", "[len(KEPT)]"), ("RLIMIT_DATA", "bytearray(10_000)")]
)
def test_a_memory_error_under_the_programs_own_limit(python, name, item):
    if name == "RLIMIT_AS":
        skip_if_free_threaded(python, "has reserved more address space than that")
    source = f"resource.setrlimit(resource.{name}, ({60 * MIB},) * 2)\n{FILLS.format(item)}"
    done = run(python, source, status=1)
    assert holder(done) == "__main__.KEPT" and not json.loads(done.stdout)["partial"]


def test_a_memory_error_under_an_inherited_soft_limit(any_python):
    soft = limit("RLIMIT_AS", 400 * MIB, resource.getrlimit(resource.RLIMIT_AS)[1])
    done = run(any_python, FILLS.format("bytearray(10_000)"), status=1, preexec_fn=soft)
    assert holder(done) == "__main__.KEPT" and not json.loads(done.stdout)["partial"]


def test_an_inherited_hard_limit_leaves_only_an_earlier_heap(any_python):
    source = FILLS.format("bytearray(10_000)")
    done = run(any_python, source, status=1, preexec_fn=limit("RLIMIT_AS", 600 * MIB, 600 * MIB))
    assert holder(done) == "__main__.KEPT"
    (caveat,) = [each for each in json.loads(done.stdout)["caveats"] if each["partial"]]
    assert "the limit of 600 MiB on address space (ulimit -v)" in caveat["text"]


@BOTH_DUMPERS
def test_mocks_that_are_never_undone(python, env):
    if env:
        skip_if_free_threaded(python, "shows no names to the portable dumper")
    source = f"""{KEEPS}
from unittest import mock
for name in "builtins.open io.open os.open os.write os.close os.read os.getpid time.time".split():
    mock.patch(name, mock.mock_open() if name == "builtins.open" else mock.Mock()).start()
"""
    assert holder(run(python, source, env=env)) == "__main__.KEPT"


@BOTH_DUMPERS
def test_a_fake_file_system_that_replaces_the_functions_in_every_module(any_python, env):
    """As pyfakefs does."""
    source = f"""{KEEPS}
real = {{id(getattr(os, name)) for name in "open write close symlink replace unlink".split()}}
for module in list(sys.modules.values()):
    for name, value in list(vars(module).items()):
        if id(value) in real:
            setattr(module, name, lambda *_, **__: 1 / 0)
"""
    assert holder(run(any_python, source, env=env)) == "__main__.KEPT"


def with_small_disks(folder, disks, *command, **options):
    """Each of `disks` has 2 MiB. The first is TMPDIR."""
    require_mount_namespaces()
    mounts = "".join(f"mount -t tmpfs -o size=2m none {disk} && " for disk in disks)
    launcher = ["unshare", "-rm", "sh", "-c", f'{mounts}exec "$@"', "-"]
    env = {"TMPDIR": str(disks[0]), **options.pop("env", {})}
    return call(*launcher, *command, cwd=folder, env=env, **options)


def filling(*disks):
    return f"""
import contextlib, os
for disk in {list(map(str, disks))}:
    with contextlib.suppress(OSError), open(os.path.join(disk, "full"), "wb", 0) as file:
        while True:
            file.write(bytes(4096))
"""


@BOTH_DUMPERS
def test_a_temporary_folder_that_is_full_from_the_start(any_python, tmp_path, env):
    script = '"$1" -c "$2" && exec "$3" run --format json -- "$1" -c "$4"'
    command = ["sh", "-c", script, "-", any_python, filling(tmp_path), GCDUMP, KEEPS]
    assert holder(with_small_disks("/", [tmp_path], *command, env=env)) == "__main__.KEPT"


@pytest.mark.parametrize("flags", [[], ["--peak"]], ids=["end", "peak"])
def test_a_temporary_folder_that_the_program_fills(any_python, tmp_path, flags):
    command = [GCDUMP, "run", "--format", "json", *flags, "--", any_python, "-c"]
    done = with_small_disks("/", [tmp_path], *command, filling(tmp_path) + KEEPS)
    assert holder(done) == "__main__.KEPT"


def test_every_disk_is_full(any_python):
    disks = ["/tmp", "/var/tmp", "/dev/shm"]
    if any(Path(disk) in path.parents for disk in disks for path in (BUILD, Path(any_python))):
        pytest.skip("the build or the interpreter is in a folder that the test must hide")
    command = [GCDUMP, "run", "--", any_python, "-c", filling(*disks)]
    assert "(TMPDIR) is full" in with_small_disks("/", disks, *command, status=3).stderr


def test_no_room_for_another_process():
    """The limit counts a user's processes, and does not hold for root."""
    if os.getuid() != 0:
        pytest.skip("only root can take a user that has no other processes")
    source = f"""import os, time
def fill():
    try:
        while os.fork(): pass
        os.close(theirs), os.read(ours, 1), os._exit(0)
    except BlockingIOError: pass
ours, theirs = os.pipe()
fill()
{KEEPS}time.sleep(0.5)
"""
    python = shutil.which("python3", path="/usr/bin") or pytest.skip("the system has no Python")
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        shutil.copy(GCDUMP, folder)
        shutil.copytree(BUILD / "python", f"{folder}/python")
        command = [f"{folder}/gcdump", "run", "--peak", "--format", "json", "--", python, "-c"]
        user = 3_000_000 + os.getpid()
        options = {"user": user, "preexec_fn": limit("RLIMIT_NPROC", 12, 12), "cwd": folder}
        done = call(*command, source, env={"PYTHONPATH": "", "TMPDIR": folder}, **options)
    assert holder(done) == "__main__.KEPT"
    assert "the limit on processes (ulimit -u, or pids.max)" in done.stdout

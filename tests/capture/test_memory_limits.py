"""The limit that a capture records, for control groups as the kernel's documents describe them."""

import json
import platform

import pytest

from support import GCDUMP, call, require_mount_namespaces, rows

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="there is no native walker")

MIB = 1 << 20
NO_LIMIT_IN_V1 = 0x7FFFFFFFFFFFF000
# It replaces its own files in /proc, and then has itself captured.
PROGRAM = """
import json, os, subprocess, sys
for fake, real in json.loads(sys.argv[2]).items():
    subprocess.check_call(["mount", "--bind", fake, real.replace("PID", str(os.getpid()))])
subprocess.check_call([sys.argv[1], "capture", "--pid", str(os.getpid()), "-o", "heap.gcdump"])
"""


def stat(**mebibytes):
    return "\n".join(f"{key} {value * MIB}" for key, value in mebibytes.items())


# The line of /proc/PID/cgroup, the files, and the limit and what is left of it in MiB.
CASES = {
    "v1, where only the task around the container has a limit": (
        "9:memory:/ecs/task/container",
        {
            "groups/memory/memory.limit_in_bytes": NO_LIMIT_IN_V1,
            "groups/memory/memory.stat": stat(hierarchical_memory_limit=512, total_rss=100),
        },
        (512, 412),
    ),
    "v1, with kernel memory and a second controller": (
        "9:cpu,memory:/app",
        {
            "groups/memory/app/memory.limit_in_bytes": 600 * MIB,
            "groups/memory/app/memory.kmem.usage_in_bytes": 30 * MIB,
            "groups/memory/app/memory.stat": stat(total_cache=300, total_rss=100, total_shmem=10),
        },
        (600, 460),
    ),
    "v2, with memory.high alone": (
        "0::/app",
        {
            "groups/app/memory.max": "max",
            "groups/app/memory.high": 400 * MIB,
            "groups/app/memory.stat": stat(anon=100, file=200),
        },
        (400, 300),
    ),
    "v2, with memory.high above memory.max": (
        "0::/app",
        {"groups/app/memory.max": 300 * MIB, "groups/app/memory.high": 400 * MIB},
        (300, 300),
    ),
    "v2, with kernel and socket memory": (
        "0::/",
        {
            "groups/memory.max": 500 * MIB,
            "groups/memory.stat": stat(
                anon=100, kernel=70, kernel_stack=5, sock=40, slab_reclaimable=20, anon_thp=50
            ),
        },
        (500, 310),
    ),
    "v2, on a kernel that gives no total of its own memory": (
        "0::/",
        {
            "groups/memory.max": 500 * MIB,
            "groups/memory.stat": stat(
                anon=100, kernel_stack=5, pagetables=10, slab_reclaimable=20, slab_unreclaimable=15
            ),
        },
        (500, 370),
    ),
    "v2, where a group above has less left": (
        "0::/pod/app",
        {
            "groups/pod/memory.max": 900 * MIB,
            "groups/pod/memory.stat": stat(anon=700),
            "groups/pod/app/memory.max": 400 * MIB,
        },
        (900, 200),
    ),
    "a sibling, whose own mount has its group": (
        "0::/../app",
        {
            "groups/memory.max": 200 * MIB,
            "mountinfo": "30 20 0:26 /../app FOLDER/theirs ro shared:4 - cgroup2 cgroup rw",
            "theirs/memory.max": 700 * MIB,
            "theirs/memory.stat": stat(anon=100),
        },
        (700, 600),
    ),
    "a sibling, with the host's groups mounted": (
        "0::/../app",
        {
            "groups/memory.max": 200 * MIB,
            "mountinfo": "30 20 0:26 /.. FOLDER/pod ro - cgroup2 cgroup rw",
            "pod/app/memory.max": 800 * MIB,
        },
        (800, 800),
    ),
    "a sibling whose group is out of reach": ("0::/../app", {"groups/memory.max": 200 * MIB}, None),
}


def capture_header(any_python, tmp_path, group, files):
    require_mount_namespaces()
    machine = f"MemTotal: {4 << 20} kB\nMemAvailable: {3 << 20} kB"
    for name, text in {"cgroup": group, "meminfo": machine, "mountinfo": "", **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n".replace("FOLDER", str(tmp_path)))
    mounts = {
        "groups": "/sys/fs/cgroup",
        "meminfo": "/proc/meminfo",
        "cgroup": "/proc/PID/cgroup",
        "mountinfo": "/proc/PID/mountinfo",
    }
    call("unshare", "-rm", any_python, "-c", PROGRAM, GCDUMP, json.dumps(mounts), cwd=tmp_path)
    return rows(tmp_path / "heap.gcdump")[0]


@pytest.mark.parametrize("case", CASES)
def test_the_nearest_limit(any_python, tmp_path, case):
    group, files, expected = CASES[case]
    header = capture_header(any_python, tmp_path, group, files)
    assert (header["memory_limit"] / MIB, header["memory_left"] / MIB) == (expected or (4096, 3072))
    assert header.get("limit_of_group", False) == (expected is not None)


V1_USAGE = {
    "groups/memory/memory.usage_in_bytes": 200 * MIB,
    "groups/memory/memory.kmem.usage_in_bytes": 10 * MIB,
    "groups/memory/memory.stat": stat(
        total_rss=100, total_cache=90, total_shmem=30, total_inactive_file=40
    ),
}
V2_STAT = stat(anon=100, file=90, shmem=30, inactive_file=40, kernel=8, slab_reclaimable=3, sock=2)
# The line of /proc/PID/cgroup, the files, and the container's limit in MiB if there is a container.
CONTAINERS = {
    "v1, without a limit": ("9:memory:/docker/abc", V1_USAGE, 0),
    "v1, the whole machine": ("9:memory:/", {**V1_USAGE, "groups/memory/release_agent": ""}, None),
    "v2, without a limit": (
        "0::/",
        {"groups/memory.current": 200 * MIB, "groups/memory.stat": V2_STAT},
        0,
    ),
    "v2, the whole machine": ("0::/", {"groups/memory.stat": V2_STAT}, None),
    "v2, in a pod that has less left": (
        "0::/pod/app",
        {
            "groups/pod/memory.max": 900 * MIB,
            "groups/pod/memory.current": 880 * MIB,
            "groups/pod/memory.stat": stat(anon=880),
            "groups/pod/app/memory.max": 400 * MIB,
            "groups/pod/app/memory.current": 200 * MIB,
            "groups/pod/app/memory.stat": V2_STAT,
        },
        400,
    ),
}


@pytest.mark.parametrize("case", CONTAINERS)
def test_what_the_container_is_charged(any_python, tmp_path, case):
    group, files, limit = CONTAINERS[case]
    container = capture_header(any_python, tmp_path, group, files).get("container", {})
    parts = {"anonymous": 100, "page_cache": 60, "tmpfs": 30, "kernel": 10, "inactive_cache": 40}
    expected = {} if limit is None else {"limit": limit, "total": 200, **parts}
    assert {name: size / MIB for name, size in container.items()} == expected

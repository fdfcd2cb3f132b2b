"""Where /proc tells less than usual, a dump takes another way and says so."""

import os
import platform
import tempfile
from pathlib import Path

import pytest

from support import GCDUMP, call, report, require_mount_namespaces

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="there is no native walker")

# A read of every page of the reservation would take minutes, and is seen by the faults it causes.
PROGRAM = """
import gc, gcdump, mmap, os, resource, sys, time
gc.collect(); gc.disable()
RESERVED = mmap.mmap(-1, 8 << 30, mmap.MAP_PRIVATE | 0x4000)  # MAP_NORESERVE
for _ in range(6 << 8):
    RESERVED.write(b"x" * 4096)
class Knot:
    def __init__(self):
        self.me = self
for _ in range(100):
    Knot()
def dump():
    gcdump.dump("heap.gcdump")
    print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_minflt)
"""
# It stands in for gVisor, which has no pagemap, and reports no flags in /proc/PID/stat.
WITHOUT_PAGEMAP = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <string.h>
static int (*real_open)(const char*, int, int);
__attribute__((constructor)) static void start(void) { real_open = dlsym(RTLD_NEXT, "open"); }
int open(const char* path, int flags, int mode) {
  if (strstr(path, "/pagemap") == 0) return real_open(path, flags, mode);
  errno = ENOENT;
  return -1;
}
int open64(const char*, int, int) __attribute__((alias("open")));
#ifdef ALL_IS_RESIDENT
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
__attribute__((constructor)) static void forbid_mincore(void) {
  struct sock_filter steps[] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
                                BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mincore, 0, 1),
                                BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | ENOSYS),
                                BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
  prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
  prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){4, steps});
}
#endif
"""


def assert_whole_but_for(words, heap):
    result = report("analyze", heap)
    assert not result["partial"]
    assert sum(words in caveat["text"] for caveat in result["caveats"]) == 1
    assert sum(found["types"].get("__main__.Knot", 0) for found in result["findings"]) == 100
    owner = report("top", heap)["owners"][0]
    assert (owner["expression"], owner["retained_native"]) == ("__main__.RESERVED", 6 << 20)


def test_after_a_change_of_user(any_python):
    if os.getuid() != 0:
        pytest.skip("only root can change its user")
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        # The package's modules may be out of the new user's reach.
        source = f"{PROGRAM}gcdump.dump('first.gcdump'); os.setuid(65534); dump()"
        assert int(call(any_python, "-c", source, cwd=folder).stdout) < 20_000
        assert_whole_but_for("mincore", Path(folder, "heap.gcdump"))


def without_pagemap(folder, *flags):
    (folder / "shim.c").write_text(WITHOUT_PAGEMAP)
    compiler = os.environ.get("CC", "cc")
    call(compiler, "-shared", "-fPIC", *flags, "shim.c", "-o", "shim.so", "-ldl", cwd=folder)
    return {"LD_PRELOAD": str(folder / "shim.so")}


def test_dump_on_a_system_that_does_not_say_what_is_resident(any_python, tmp_path):
    env = without_pagemap(tmp_path, "-DALL_IS_RESIDENT")
    assert int(call(any_python, "-c", PROGRAM + "dump()", cwd=tmp_path, env=env).stdout) < 20_000
    assert_whole_but_for("are estimates", tmp_path / "heap.gcdump")


def test_a_pid_without_a_pagemap_or_flags(any_python, tmp_path):
    require_mount_namespaces()
    source = f"""{PROGRAM}
import subprocess
fields = open("/proc/self/stat").read().split()
fields[8] = "0"
with open("stat", "w") as file:
    print(*fields, file=file)
for fake, name in (("stat", "stat"), ("/dev/null", "pagemap")):
    subprocess.check_call(["mount", "--bind", fake, f"/proc/{{os.getpid()}}/{{name}}"])
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
subprocess.check_call([sys.argv[1], "capture", "--pid", str(os.getpid()), "-o", "heap.gcdump"])
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
"""
    done = call("unshare", "-rm", any_python, "-c", source, GCDUMP, cwd=tmp_path)
    assert int(done.stdout) < 1024
    assert_whole_but_for("are estimates", tmp_path / "heap.gcdump")

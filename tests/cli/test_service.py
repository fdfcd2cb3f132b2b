"""A master with its workers: `analyze --workers`, and the totals of `watch` and `run`."""

import json
import signal
import subprocess

import pytest

from services import ADVICE, FORKS, needs_pids, serving, smaps
from support import GCDUMP, gcdump, report, started, wait_until

pytestmark = needs_pids
MIB = 1 << 20


def analyze(pid, *options, **more):
    return report("analyze", "--workers", "--pid", pid, *options, **more)


def anonymous_pss(found):
    """The share of libraries would depend on what else the machine is running."""
    return sum(smaps(process["pid"], "Pss_Anon") for process in found["service"]["processes"])


def test_what_workers_share_counts_once(any_python, tmp_path):
    source = """
        ROWS = [[number, str(number)] for number in range(300_000)]
        gc.disable()
        for _ in range(50):
            knot = [bytes(100_000)]
            knot.append(knot)
        del knot
        fork_workers(lambda: None)
    """
    with serving(any_python, tmp_path, source) as pid:
        alone, found = report(pid), analyze(pid)
        anonymous = anonymous_pss(found)
        screen = gcdump("--workers", pid).stdout
    service = found["service"]
    master, *workers = service["processes"]
    assert (master["pid"], master["role"]) == (pid, "master") and "app.py" in master["command"]
    assert [(w["role"], w["parent"], w["forked"]) for w in workers] == [("worker", pid, True)] * 3
    assert anonymous <= service["pss"] < anonymous + 16 * MIB < service["rss"] / 2
    assert service["pss"] == sum(process["pss"] for process in service["processes"])
    assert all(w["private"] < 5 * MIB < 40 * MIB < w["shared"] for w in workers)
    assert "preload" not in service and "copied" not in screen
    sizes = [[(cause["kind"], cause["bytes"]) for cause in r["causes"]] for r in (found, alone)]
    assert sizes[0] == sizes[1] and {kind for kind, _ in sizes[0]} == {"holder", "cycle"}
    assert found["summary"]["unreachable"] == alone["summary"]["unreachable"]


@pytest.mark.parametrize("remedy", ADVICE)
def test_the_advice_saves_what_it_predicts(remedy, python, tmp_path):
    with serving(python, tmp_path, ADVICE[remedy]) as pid:
        found = analyze(pid)
        before = anonymous_pss(found)
    with serving(python, tmp_path, ADVICE[remedy], "mended") as pid:
        mended = analyze(pid)
        after = anonymous_pss(mended)
    cause = found["causes"][0]
    assert cause["remedy"] == remedy and "ROWS" in cause["title"]
    assert cause["kind"] == ("holder" if remedy == "preload" else "copy-on-write")
    predicted = found["service"]["preload"]["bytes"] if remedy == "preload" else cause["bytes"]
    assert predicted == pytest.approx(before - after, rel=0.25)
    assert not {cause.get("remedy") for cause in mended["causes"]} & set(ADVICE)


@pytest.mark.parametrize(
    "work",
    [
        "[0 for row in ROWS if row is None]",  # which writes only to what the collector does
        "(gc.collect(), sum(row[0] for row in ROWS))",
    ],
)
def test_freezing_is_not_advised_for_objects_that_workers_use(work, any_python, tmp_path):
    source = f"""
        ROWS = [[number, str(number)] for number in range(300_000)]
        gc.collect()
        fork_workers(lambda: {work})
    """
    with serving(any_python, tmp_path, source) as pid:
        found = analyze(pid)
    causes = {cause.get("remedy"): cause for cause in found["causes"]}
    assert "ROWS" in causes["share-buffer"]["title"]
    assert causes.get("gc-freeze", {"bytes": 0})["bytes"] < causes["share-buffer"]["bytes"] / 5
    assert found["service"]["copied"] >= causes["share-buffer"]["bytes"]


def test_copied_pages_fail_only_a_gate_that_names_them(any_python, tmp_path):
    with serving(any_python, tmp_path, ADVICE["gc-freeze"]) as pid:
        analyze(pid, "--fail-on", "any", "--own-only")
        assert analyze(pid, "--fail-on", "copy-on-write", status=1)["causes"][0]["at_fault"]
        gate = ["--workers", pid, "--fail-on", "copy-on-write"]
        for name in ("sarif", "junit", "dot"):
            assert "copy-on-write" in gcdump(*gate, "--format", name, status=1).stdout
        gcdump(*gate, "--write-baseline", tmp_path / "known")
        gcdump(*gate, "--baseline", tmp_path / "known")


def test_only_what_workers_add_to_an_inherited_holder_is_added_up(any_python, tmp_path):
    source = """
        CACHE = [b"x" * (100_000 + number) for number in range(200)]
        def work():
            CACHE.extend(b"x" * (100_000 + number) for number in range(100))
        fork_workers(work)
    """
    with serving(any_python, tmp_path, source) as pid:
        [cause] = analyze(pid)["causes"]
    assert cause["bytes"] == pytest.approx(500 * 100_000, rel=0.02) and len(cause["pids"]) == 4


@pytest.mark.parametrize("item", ["b'x' * 1000 + b'%d' % number", "str(number) * 30"])
def test_what_a_parent_and_its_forks_each_make_is_not_called_copied(item, any_python, tmp_path):
    source = f"""
        done, tell = os.pipe()
        SEEN = []
        rank = next((rank for rank in (1, 2) if os.fork() == 0), 0)
        number = size = 0
        while size < (30 + 5 * rank) << 20:
            SEEN.append({item})
            number, size = number + 1, size + sys.getsizeof(SEEN[-1]) + 8
        if rank == 0:
            print(os.read(done, 1), os.read(done, 1), flush=True)
        os.write(tell, b".")
        time.sleep(600)
    """
    with serving(any_python, tmp_path, source) as pid:
        [cause] = analyze(pid)["causes"]
    assert cause["kind"] == "holder" and cause["bytes"] == pytest.approx(105 * MIB, rel=0.1)


def test_workers_with_different_data_are_not_told_to_preload(any_python, tmp_path):
    source = """
        SIZES = iter(range(100, 400, 100))
        os.register_at_fork(before=lambda: globals().update(SIZE=next(SIZES)))
        PAGES = []
        fork_workers(lambda: PAGES.extend(b"x" * (100_000 + number) for number in range(SIZE)))
    """
    with serving(any_python, tmp_path, source) as pid:
        found = analyze(pid)
    assert "preload" not in found["service"] and found["causes"][0].get("remedy") != "preload"


@pytest.mark.parametrize("method", ["spawn", "forkserver"])
def test_helpers_and_other_programs_are_listed_as_what_they_are(method, any_python, tmp_path):
    source = f"""
        import multiprocessing, subprocess
        def load(barrier):
            load.rows = [str(number) for number in range(300_000)]
            barrier.wait()
            time.sleep(600)
        if __name__ == "__main__":
            context = multiprocessing.get_context({method!r})
            barrier = context.Barrier(3)
            for _ in range(2):
                context.Process(target=load, args=[barrier]).start()
            subprocess.Popen(["sleep", "600"])
            script = "import time; print(flush=True); time.sleep(600) # \\x1b[31m"
            subprocess.Popen([sys.executable, "-c", script], stdout=-1).stdout.readline()
            barrier.wait()
            print(flush=True)
            time.sleep(600)
    """
    with serving(any_python, tmp_path, source) as pid:
        found = analyze(pid)
        screen = gcdump("--workers", pid, "--limit", 0).stdout
    roles = ["master", "other", "python", "resource-tracker", "worker", "worker"]
    roles += ["fork-server"] if method == "forkserver" else []
    assert sorted(process["role"] for process in found["service"]["processes"]) == sorted(roles)
    assert "not Python: sleep 600" in screen and "\x1b" not in screen
    assert found["service"]["preload"]["workers"] == 2
    assert found["causes"][0]["remedy"] == "preload" and len(found["causes"][0]["pids"]) == 2


def test_the_first_process_need_not_be_python(any_python, tmp_path):
    (tmp_path / "app.py").write_text(FORKS + "fork_workers(lambda: None, 9)")
    command = ["sh", "-c", '"$0" app.py; exit', any_python]
    with started(*command, cwd=tmp_path, stdout=subprocess.PIPE) as shell:
        shell.stdout.readline()
        roles = [process["role"] for process in analyze(shell.pid)["service"]["processes"]]
        screen = gcdump("--workers", shell.pid).stdout
    assert roles == ["other", "master", *["worker"] * 9]
    assert 1 <= screen.count("worker, forked by") <= 2


def test_a_service_without_python_and_a_file_are_refused(tmp_path):
    with started("sleep", 600) as sleeper:
        assert "not Python" in gcdump("--workers", sleeper.pid, status=3).stderr
    assert "no such process" in gcdump("--workers", "--pid", 2**31 - 1, status=3).stderr
    assert "running process" in gcdump("--workers", tmp_path, status=2).stderr


SEGMENTS = {
    "memfd": "os.ftruncate(file := os.memfd_create('frame'), SIZE); FRAME = mmap.mmap(file, SIZE)",
    "dev-shm": "file = tempfile.TemporaryFile(dir='/dev/shm'); file.truncate(SIZE); "
    "FRAME = mmap.mmap(file.fileno(), SIZE)",
    "system-v": "libc = ctypes.CDLL(None); libc.shmat.restype = ctypes.c_void_p; "
    "segment = libc.shmget(0, SIZE, 0o600); "
    "FRAME = (ctypes.c_char * SIZE).from_address(libc.shmat(segment, None, 0)); "
    "libc.shmctl(segment, 0, None)",
}


@pytest.mark.parametrize("kind", SEGMENTS)
def test_shared_memory_has_a_line_and_a_holder_and_counts_once(kind, any_python, tmp_path):
    source = f"""
        import ctypes, mmap, tempfile
        SIZE = 24 << 20
        {SEGMENTS[kind]}
        def touch():
            for at in range(0, SIZE, 4096):
                memoryview(FRAME).cast("B")[at] = 1
        fork_workers(touch)
    """
    with serving(any_python, tmp_path, source) as pid:
        found = analyze(pid)
        worker = found["service"]["processes"][1]["pid"]
        alone, screen, table = report(worker), gcdump(worker).stdout, gcdump("top", worker).stdout
    assert alone["shared_memory"] == {"bytes": 24 * MIB, "owned": 24 * MIB}
    assert sum(alone["memory"].values()) == 2 * alone["memory"]["rss"]
    assert "shared memory 24.0 MiB" in screen and "shared memory, of which objects own" in table
    assert found["service"]["shared_memory"] == pytest.approx(24 * MIB, rel=0.01)
    for cause in (alone["causes"][0], found["causes"][0]):
        assert cause["holder"] == "__main__.FRAME" and cause.get("remedy") != "preload"
        assert cause["bytes"] == pytest.approx(24 * MIB, rel=0.01)


def watch(master, folder, when_captured=lambda: None):
    """Watches until some process has had four more captures after `when_captured` was called."""
    options = ["--every", "200ms", "--no-observe", "-o", folder / "dumps", "--format", "json"]
    seen = {}

    def captures():
        for dump in folder.glob("dumps/*.gcdump"):
            seen.setdefault(dump.name.split("-")[0], set()).add(dump)
        return max(map(len, seen.values()), default=0)

    with started(GCDUMP, "watch", "--pid", master, *options, stdout=subprocess.PIPE) as watcher:
        wait_until(lambda: captures() >= 2)
        when_captured()
        so_far = captures()
        wait_until(lambda: captures() >= so_far + 4, 200)
        watcher.send_signal(signal.SIGINT)
        return json.load(watcher.stdout)


def test_the_totals_of_watch_have_every_worker(any_python, tmp_path):
    source = """
        import threading
        PAGES = []
        def leak():
            due = time.monotonic()
            while True:  # it keeps its pace on a busy machine
                PAGES.append(b"x" * (20_000 + len(PAGES) % 2))
                due += 0.02
                time.sleep(max(0, due - time.monotonic()))
        fork_workers(lambda: threading.Thread(target=leak).start(), 12)
    """
    with serving(any_python, tmp_path, source) as pid:
        found = watch(pid, tmp_path)
    service = found["service"]
    assert len(service["processes"]) == 13 and len(found["uncompared"]["left_out"]) >= 7
    assert service["levels"][0] < service["levels"][-1] == service["pss"]
    assert found["series"]["rate"] == pytest.approx(12 * 1_000_000, rel=0.3)


def test_watch_sees_the_copied_pages_that_rss_does_not(any_python, tmp_path):
    source = """
        import threading
        ROWS = [number / 2 for number in range(500_000)]
        def read():
            while not os.path.exists("start"):
                time.sleep(0.01)
            for row in ROWS:
                pass
            os.mkdir(f"done-{os.getpid()}")
        fork_workers(lambda: threading.Thread(target=read).start())
    """

    def let_them_read():
        (tmp_path / "start").touch()
        wait_until(lambda: len(list(tmp_path.glob("done-*"))) == 3)

    with serving(any_python, tmp_path, source) as pid:
        found = watch(pid, tmp_path, let_them_read)
    assert not found["causes"]
    assert found["service"]["copied"] == pytest.approx(3 * 500_000 * 32, rel=0.1)


def test_run_gives_the_largest_account_without_its_keepers(any_python, tmp_path):
    (tmp_path / "app.py").write_text("""
import os, time
DATA = b"x" * (60 << 20)
for _ in range(3):
    if os.fork() == 0:
        time.sleep(5)
        os._exit(0)
for _ in range(3):
    os.wait()
""")
    command = ["run", "--workers", "--format", "json", "--", any_python, "app.py"]
    found = json.loads(gcdump(*command, cwd=tmp_path).stdout)
    service, [cause] = found["service"], found["causes"]
    assert cause["bytes"] == pytest.approx(60 * MIB, rel=0.01)
    assert [process["role"] for process in service["processes"]] == ["master", *["worker"] * 3]
    assert 60 * MIB < service["pss"] < 100 * MIB < 240 * MIB < service["rss"]

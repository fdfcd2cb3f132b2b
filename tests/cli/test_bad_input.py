"""Dumps as people save them, dumps that are damaged, and commands that cannot finish."""

import gzip
import os
import random
import re
import resource
import shutil
import signal
import subprocess

import pytest

from programs import SAMPLE
from support import (
    GCDUMP,
    ROOT,
    call,
    gcdump,
    report,
    require_mount_namespaces,
    started,
    wait_until,
)

STORED = ROOT / "testdata" / "blocks-v1.gcdump"
TEXT = SAMPLE.read_text(encoding="utf-8")


def zstd(data, *flags):
    if not shutil.which("zstd"):
        pytest.skip("zstd is not installed")
    return call("zstd", "-c", *flags, input=data, text=False).stdout


SAVED = {
    "bom": lambda: TEXT.encode("utf-8-sig"),
    "powershell": lambda: TEXT.replace("\n", "\r\n").encode("utf-16"),
    "utf16 without a mark": lambda: TEXT.encode("utf-16-be"),
    "blank lines": lambda: ("\n" + TEXT.replace("\n", "\n \n")).encode(),
    "carriage returns": lambda: TEXT.replace("\n", "\r").encode(),
    "no last newline": lambda: TEXT.strip().encode(),
    "hex ids": lambda: re.sub(r"\b\d{4,}\b(?!}\n)", lambda m: f'"{int(m[0]):#x}"', TEXT).encode(),
    "gzip members": lambda: gzip.compress(TEXT[:99].encode()) + gzip.compress(TEXT[99:].encode()),
    "zstd -19": lambda: zstd(TEXT.encode(), "-19"),
    "zstd --long": lambda: zstd(TEXT.encode(), "--long=31"),
    "compressed twice": lambda: gzip.compress(zstd(TEXT.encode())),
}


def refusal(path):
    done = gcdump("analyze", path, status=3)
    assert not done.stdout
    assert re.fullmatch(
        rf"gcdump: error: {re.escape(str(path))}: (line|byte) \d+: .+\n", done.stderr
    )
    return done.stderr


@pytest.mark.parametrize("form", SAVED)
def test_every_way_to_save_a_dump_gives_the_same_report(tmp_path, form):
    path = tmp_path / "größe ünd.bin"
    path.write_bytes(SAVED[form]())
    expected = gcdump("analyze", SAMPLE, "--objects", "--format", "json", text=False).stdout
    assert gcdump("analyze", path, "--objects", "--format", "json", text=False).stdout == expected
    piped = gcdump(
        "analyze", "-", "--objects", "--format", "json", input=path.read_bytes(), text=False
    )
    assert piped.stdout == expected


def test_the_stored_dump_of_version_1_opens_and_exports_whole(tmp_path):
    found = report("analyze", STORED, "--objects")
    assert found["findings"][0]["cut"][0]["edge"] == "local last_error"
    gcdump("export", STORED, "--to", "rows", "-o", tmp_path / "rows.jsonl")
    assert report("analyze", tmp_path / "rows.jsonl", "--objects") == found
    assert (tmp_path / "rows.jsonl").stat().st_mode & 0o777 == 0o600


def test_a_cut_or_a_flipped_bit_anywhere_is_refused(tmp_path):
    whole, path, pick = STORED.read_bytes(), tmp_path / "heap", random.Random(1).randrange
    for length in [
        *range(8),
        *range(len(whole) - 8, len(whole)),
        *(pick(len(whole)) for _ in range(30)),
    ]:
        path.write_bytes(whole[:length])
        refusal(path)
    for _ in range(40):
        damaged = bytearray(whole)
        damaged[pick(16, len(whole))] ^= 1 << pick(8)
        path.write_bytes(damaged)
        refusal(path)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ((123_000_321).to_bytes(8, "big") + b"\0\0\0\1", "pyheap"),
        (b'{"address": 1, "type": "str", "size": 9, "refs": []}\n', "meliae"),
        (b"memray\0\x0b\0\0\0", "memray"),
        (b"\x04\x22\x4d\x18\x40", "memray"),
        (b'{"snapshot":{"meta":{}},\n"nodes":[', "V8"),
        (b"print('hello')\n", "not a gcdump dump"),
    ],
)
def test_another_tools_file_is_named(tmp_path, content, name):
    (tmp_path / "heap").write_bytes(content)
    message = refusal(tmp_path / "heap")
    assert name in message and "gcdump run" in message


def test_a_short_refcount_warns_and_keeps_the_object(tmp_path):
    (tmp_path / "heap").write_text(
        TEXT.replace('"refs":[20480]', '"refs":[12288]'), encoding="utf-8"
    )
    done = gcdump("analyze", tmp_path / "heap", "--objects", "--generation", "2")
    assert "refcount 1, lower than the 2 references" in done.stderr
    assert "Garbage: 1 unreachable object " in done.stdout


def limit(kind, amount):
    return lambda: resource.setrlimit(kind, (amount, amount))


def test_an_endless_line_is_refused_under_a_budget_or_a_cap(tmp_path):
    bomb = tmp_path / "bomb.gz"
    bomb.write_bytes(
        gzip.compress(TEXT[:50].encode() + b'{"x":"') + gzip.compress(b"a" * 2**24) * 200
    )
    assert (
        "raise it with --max-memory"
        in gcdump("analyze", bomb, "--max-memory", "50MiB", status=3).stderr
    )
    capped = gcdump("analyze", bomb, status=3, preexec_fn=limit(resource.RLIMIT_AS, 2**28))
    assert f"{bomb}: out of memory" in capped.stderr


def test_the_budget_follows_a_control_group_above_its_own(tmp_path):
    require_mount_namespaces()
    (tmp_path / "groups/service/worker").mkdir(parents=True)
    least_margin = 8 << 20
    (tmp_path / "groups/service/memory.max").write_text(f"{least_margin + (90 << 10)}\n")
    (tmp_path / "groups/service/worker/memory.max").write_text("max\n")
    (tmp_path / "cgroup").write_text("0::/service/worker\n")
    setup = 'mount --bind groups /sys/fs/cgroup && mount --bind cgroup /proc/$$/cgroup && exec "$@"'
    command = ["unshare", "-rm", "sh", "-c", setup, "-", GCDUMP, "analyze", STORED]
    assert "90.0 KiB" in call(*command, cwd=tmp_path, status=3).stderr


def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "out").write_text("old")
    done = gcdump(
        "export",
        STORED,
        "--to",
        "rows",
        "-o",
        tmp_path / "out",
        status=3,
        preexec_fn=limit(resource.RLIMIT_FSIZE, 4096),
    )
    assert "cannot write" in done.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out": "old"}


def test_the_input_is_never_overwritten(tmp_path):
    shutil.copy(SAMPLE, tmp_path / "heap")
    gcdump("analyze", tmp_path / "heap", "-o", tmp_path / "heap", status=2)
    assert (tmp_path / "heap").read_bytes() == SAMPLE.read_bytes()


@pytest.mark.parametrize(
    "flags",
    [
        "-o new --report ./new",
        "--write-baseline new --report new",
        "--write-baseline new -o new",
        "--baseline known --report known",
        "--baseline known -o known",
    ],
)
def test_one_file_is_not_put_to_two_uses(any_python, tmp_path, flags):
    known = "gcdump baseline 1\n"
    (tmp_path / "known").write_text(known)
    done = gcdump("run", *flags.split(), "--", any_python, "-c", "", cwd=tmp_path, status=2)
    assert "name another file" in done.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"known": known}


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [GCDUMP, "export", STORED, "--to", "rows"],
        stdout=writer,
        stderr=subprocess.PIPE,
        timeout=60,
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (-signal.SIGPIPE, b"")


def test_ctrl_c_leaves_no_file(tmp_path):
    command = [GCDUMP, "export", "-", "--to", "rows", "-o", tmp_path / "out"]
    with started(*command, stdin=subprocess.PIPE) as process:
        wait_until(lambda: list(tmp_path.iterdir()) or process.poll() is not None)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == -signal.SIGINT
    assert not list(tmp_path.iterdir())

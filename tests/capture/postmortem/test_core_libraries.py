"""A core's libraries: elsewhere, missing, or not the ones that the process had."""

import json
import os
import shutil
from pathlib import Path

import pytest
from subjects import assert_exact, caveats_of, core_of, garbage_of, mapped_files, refusal, rows_with

from support import call, gcdump, report

SOURCE = """
    import rogue
    class Derived(rogue.Box):
        pass
    gc.collect()
    litter()
    rogue.Box(), Derived()
"""


def copy_into(sysroot, paths):
    for path in paths:
        (sysroot / path.parent.relative_to("/")).mkdir(parents=True, exist_ok=True)
        shutil.copy(path, sysroot / path.relative_to("/"))


def assert_only_boxes_are_lost(core, folder, cause):
    truth = json.loads((folder / "truth.json").read_text())
    found = garbage_of(core)
    boxes = {row["id"] for row in rows_with('"opaque":true', core)}
    others = [address for address in truth if address not in boxes]
    assert len(others) == len(truth) - 2
    assert sorted(item["id"] for item in found) == sorted(others)
    assert any(f"{folder}/rogue.so {cause}" in text for text in caveats_of(core))
    assert len(rows_with('"opaque":true', core)) >= 2
    assert "rogue.so" in gcdump("analyze", core, "--fail-on", "uncollectable", status=1).stdout


def test_sysroot_stands_in_for_the_root(any_python, folder, rogue):
    core = core_of(any_python, folder, SOURCE)
    sysroot = folder / "sysroot"
    copy_into(sysroot, mapped_files(core))
    # An absolute link is followed inside the sysroot, as it would be in the container.
    inside = sysroot / rogue.relative_to("/")
    inside.rename(sysroot / "moved.so")
    inside.symlink_to("/moved.so")
    rogue.unlink()
    assert_exact(core, folder, "--sysroot", sysroot)
    assert "not a directory" in refusal("analyze", core, "--sysroot", folder / "absent")


def test_a_missing_library_makes_its_objects_opaque(python, folder, rogue):
    core = core_of(python, folder, SOURCE)
    rogue.unlink()
    assert_only_boxes_are_lost(core, folder, "is missing")


def test_a_moved_numpy_is_not_accused(numpy_python, folder):
    site = call(numpy_python, "-c", "import site; print(site.getsitepackages()[0])").stdout.strip()
    for package in Path(site).glob("numpy*"):
        shutil.copytree(package, folder / "site" / package.name)
    core = core_of(numpy_python, folder, "sys.path.insert(0, 'site'); import numpy")
    (folder / "site").rename(folder / "moved")
    assert any("--sysroot" in text for text in caveats_of(core))
    assert "protocol" not in {found["kind"] for found in report("analyze", core)["findings"]}


def test_a_library_with_another_build_id_is_not_run(any_python, folder, build_rogue):
    build_rogue("-Wl,--build-id=0x1111")
    core = core_of(any_python, folder, SOURCE)
    build_rogue("-Wl,--build-id=0x2222")
    assert_only_boxes_are_lost(
        core, folder, "has build id 2222, but the file that the process loaded had 1111"
    )


def test_without_a_build_id_the_headers_decide(any_python, folder, build_rogue):
    build_rogue("-Wl,--build-id=none")
    core = core_of(any_python, folder, SOURCE)
    assert_exact(core, folder)
    assert any("no build id" in text and "rogue.so" in text for text in caveats_of(core))
    build_rogue("-Wl,--build-id=none", "-O2")
    assert_only_boxes_are_lost(core, folder, "has different headers")


def test_what_the_loader_wrote_in_the_first_page_is_no_difference(folder):
    """patchelf puts the dynamic section of a program that is not position-independent there."""
    if not (shutil.which("patchelf") and os.path.exists("/usr/bin/python3")):
        pytest.skip("patchelf or the system's Python is not installed")
    patched = shutil.copy("/usr/bin/python3", folder / "python3")
    call("patchelf", "--set-rpath", "/nowhere" * 40, patched)
    assert_exact(core_of(patched, folder, env={"PYTHONHOME": "/usr"}), folder)


@pytest.mark.parametrize("make", ["mkfifo", "mkdir"])
def test_only_regular_files_are_opened(any_python, folder, rogue, make):
    core = core_of(any_python, folder, SOURCE)
    rogue.unlink()
    getattr(os, make)(rogue)
    assert_only_boxes_are_lost(core, folder, "is not an x86-64 program or library")


def test_a_deleted_library_that_is_back_is_used(any_python, folder, build_rogue):
    build_rogue()
    core = core_of(any_python, folder, SOURCE + "\n    os.unlink(rogue.__file__)")
    build_rogue()
    assert_exact(core, folder)


def test_a_core_with_its_code_needs_no_file(any_python, folder):
    source = "with open('/proc/self/coredump_filter', 'w') as file: file.write('0x37')\nlitter()"
    core = core_of(any_python, folder, source)
    (folder / "empty").mkdir()
    assert_exact(core, folder, "--sysroot", folder / "empty")


def test_without_the_interpreter_there_is_no_report(subject, folder):
    core = core_of(subject, folder)
    data = core.read_bytes()
    for path in map(bytes, mapped_files(core)):
        data = data.replace(path + b"\0", b"/_" + path[2:] + b"\0")
    core.write_bytes(data)
    message = refusal("analyze", core)
    assert "python3" in message and "is missing" in message and "--sysroot" in message


def test_a_folder_that_has_moved_is_one_line_and_can_be_the_sysroot(any_python, folder, rogue):
    for number in range(9):
        (folder / f"site_dir/package{number}").mkdir(parents=True)
        shutil.copy(rogue, folder / f"site_dir/package{number}")
    source = """
        for number in range(9):
            __import__(f"site_dir.package{number}.rogue", fromlist=["Box"]).Box()
        litter()
    """
    core = core_of(any_python, folder, source)
    (folder / "site_dir").rename(folder / "moved")
    [line] = [text for text in caveats_of(core) if "rogue.so" in text]
    assert f"9 libraries in {folder}/site_dir are" in line and "--sysroot" in line
    assert len(caveats_of(core)) <= 3
    # The interpreter is not in it, and is taken from the machine.
    assert_exact(core, folder, "--sysroot", folder / "moved")

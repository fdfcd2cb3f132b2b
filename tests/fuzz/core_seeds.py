"""Write small, well-formed cores for core_fuzzer to start from: python core_seeds.py FOLDER"""

import struct
import sys
from pathlib import Path

PAGE = 4096
ET_DYN, ET_CORE = 3, 4
PT_LOAD, PT_NOTE = 1, 4
NT_PRSTATUS, NT_PRPSINFO, NT_GNU_BUILD_ID, NT_FILE = 1, 3, 3, 0x46494C45
PN_XNUM = 0xFFFF


def elf(kind, headers, count=None):
    fields = (kind, 62, 1, 0, 64, 1 << 40, 0, 64, 56, count or len(headers), 64, 0, 0)
    return struct.pack("<16sHHIQQQIHHHHHH", b"\x7fELF\2\1\1", *fields) + b"".join(headers)


def header(kind, flags, offset, address, stored, size):
    return struct.pack("<IIQQQQQQ", kind, flags, offset, address, 0, stored, size, 4)


def padded(data, step):
    return data + bytes(-len(data) % step)


def note(owner, kind, contents):
    sizes = struct.pack("<III", len(owner) + 1, len(contents), kind)
    return sizes + padded(owner + b"\0", 4) + padded(contents, 4)


def library(build_id):
    notes = note(b"GNU", NT_GNU_BUILD_ID, build_id)
    headers = [header(PT_LOAD, 5, 0, 0, PAGE, PAGE), header(PT_NOTE, 4, 176, 0, len(notes), 0)]
    return padded(elf(ET_DYN, headers) + notes, PAGE)


def core(alignment, count=None):
    places = [(0x400000, 0x402000, 0), (0x402000, 0x403000, 2), (0x500000, 0x502000, 0)]
    files = struct.pack("<QQ", len(places), PAGE)
    files += b"".join(struct.pack("<QQQ", *place) for place in places)
    files += b"/python\0/python\0/a.so (deleted)\0"
    notes = note(b"CORE", NT_PRSTATUS, bytes(336)) + note(b"CORE", NT_PRPSINFO, bytes(136))
    notes += note(b"CORE", NT_FILE, files)
    notes_at = 64 + 5 * 56
    start = len(padded(bytes(notes_at) + notes, alignment))
    headers = [
        header(PT_NOTE, 0, notes_at, 0, len(notes), 0),
        header(PT_LOAD, 5, start, 0x400000, PAGE, 2 * PAGE),
        header(PT_LOAD, 6, start + PAGE, 0x402000, PAGE, PAGE),
        header(PT_LOAD, 5, start + 2 * PAGE, 0x500000, PAGE, 2 * PAGE),
        header(PT_LOAD, 0, start + 3 * PAGE, 0x600000, 0, PAGE),
    ]
    memory = library(b"one") + bytes(PAGE) + library(b"two")
    return padded(elf(ET_CORE, headers, count) + notes, alignment) + memory


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "kernel").write_bytes(core(PAGE))
    (folder / "gdb").write_bytes(core(4))
    (folder / "uncounted").write_bytes(core(PAGE, PN_XNUM))

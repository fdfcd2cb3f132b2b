"""Write capture/walker/bytecode/opcode_tables.h from running interpreters.

opcode_tables.py PYTHON...    one interpreter of each version, oldest first
opcode_tables.py              prints the table of the interpreter that runs it
"""

import dis
import opcode
import subprocess
import sys
import textwrap
from pathlib import Path

HEADER = Path(__file__).resolve().parent.parent / "capture/walker/bytecode/opcode_tables.h"

# The letters are those of Action in capture/walker/bytecode/bytecode.h.
ACTIONS = {
    "x": ["EXTENDED_ARG"],
    "0": ["PUSH_NULL"],
    "g": ["LOAD_GLOBAL"],
    "n": ["LOAD_NAME"],
    "v": ["LOAD_FAST", "LOAD_FAST_CHECK", "LOAD_FAST_BORROW"],
    "w": ["LOAD_FAST_LOAD_FAST", "LOAD_FAST_BORROW_LOAD_FAST_BORROW"],
    "d": ["LOAD_DEREF"],
    "a": ["LOAD_ATTR"],
    "m": ["LOAD_METHOD"],
    "G": ["STORE_GLOBAL", "STORE_NAME"],
    "V": ["STORE_FAST"],
    "W": ["STORE_FAST_LOAD_FAST"],
    "D": ["STORE_DEREF"],
    "A": ["STORE_ATTR"],
    "I": ["STORE_SUBSCR"],
    "S": ["STORE_SLICE"],
    "f": ["FORMAT_VALUE"],
    "j": [name for name in opcode.opmap if name.startswith("POP_JUMP")],
    "J": ["JUMP_FORWARD"],
    "c": [
        "CALL",
        "CALL_KW",
        "CALL_METHOD",
        "CALL_FUNCTION",
        "CALL_FUNCTION_KW",
        "CALL_FUNCTION_EX",
    ],
}


def effect(number: int, argument: int) -> int:
    try:
        return dis.stack_effect(number, argument, jump=False)
    except ValueError:
        return dis.stack_effect(number, jump=False)


def describe(number: int) -> str:
    """The action, the caches, and the stack effect as a constant and a multiple of the argument."""
    special = getattr(dis, "_all_opname", opcode.opname)[number]
    name = getattr(dis, "deoptmap", {}).get(special, special)
    if name.startswith("INSTRUMENTED_") and name not in (
        "INSTRUMENTED_LINE",
        "INSTRUMENTED_INSTRUCTION",
    ):
        name = name[len("INSTRUMENTED_") :]
    if name not in opcode.opmap or name.startswith("INSTRUMENTED_"):
        return "_0mm"
    base = opcode.opmap[name]
    sizes = getattr(opcode, "_inline_cache_entries", {})
    caches = sizes[base] if isinstance(sizes, list) else sizes.get(name, 0)
    step = effect(base, 3) - effect(base, 2)
    if effect(base, 4) - effect(base, 3) != step and name != "BUILD_SLICE":
        step = 0
    constant = effect(base, 2) - 2 * step
    # Code is read straight through, so of `a if test else b` only the last value is to stay.
    if name == "JUMP_FORWARD":
        constant = -1
    action = next((letter for letter, names in ACTIONS.items() if name in names), "-")
    return action + "0123456789:;"[caches] + chr(ord("m") + constant) + chr(ord("m") + step)


def own_table() -> str:
    return "".join(map(describe, range(256)))


def main(interpreters: list[str]) -> None:
    lines = [
        "// What each opcode does, from 3.9 on; bytecode.cc says how to read an entry.",
        "// Written by scripts/opcode_tables.py.",
        "#pragma once",
        "",
        "#include <string_view>",
        "",
        "namespace gcdump::walker {",
        "",
        "inline constexpr std::string_view kOpcodeTables[] = {",
    ]
    for python in interpreters:
        table = subprocess.check_output([python, __file__], text=True).strip()
        parts = textwrap.wrap(table, 88, break_on_hyphens=False)
        lines += ["\n".join(f'    "{part}"' for part in parts) + ","]
    HEADER.write_text("\n".join([*lines, "};", "", "}  // namespace gcdump::walker", ""]))


if __name__ == "__main__":
    if sys.argv[1:]:
        main(sys.argv[1:])
    else:
        print(own_table())

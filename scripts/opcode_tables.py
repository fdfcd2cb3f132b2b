"""Write capture/walker/bytecode/opcode_tables.h from running interpreters.

opcode_tables.py PYTHON...    one interpreter of each version, oldest first
opcode_tables.py              prints the table of the interpreter that runs it
"""

import dis
import opcode
import subprocess
import sys
import textwrap
from collections.abc import Callable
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
    "j": [name for name in opcode.opmap if name.startswith("POP_JUMP")],
    "J": ["JUMP_FORWARD"],
    "p": ["PRECALL"],
    "c": [
        "CALL",
        "CALL_KW",
        "CALL_METHOD",
        "CALL_FUNCTION",
        "CALL_FUNCTION_KW",
        "CALL_FUNCTION_EX",
    ],
}
# What sys.monitoring and the JIT write over an opcode, which they then keep elsewhere.
REPLACEMENTS = {"INSTRUMENTED_LINE": "L", "INSTRUMENTED_INSTRUCTION": "T", "ENTER_EXECUTOR": "E"}
NO_EFFECT = "0mma-m+"

# The ways in which a stack effect depends on the argument.
TERMS: dict[str, Callable[[int], int]] = {
    "a": lambda argument: argument,
    "1": lambda argument: argument & 1,
    "4": lambda argument: argument >> 2 & 1,
    "f": lambda argument: bin(argument & 15).count("1"),
    "b": lambda argument: (argument & 255) + (argument >> 8),
}
NEVER_GO_ON = {
    *("RETURN_VALUE", "RETURN_CONST", "RAISE_VARARGS", "RERAISE", "INTERPRETER_EXIT"),
    *("JUMP_FORWARD", "JUMP_ABSOLUTE", "JUMP_BACKWARD", "JUMP_BACKWARD_NO_INTERRUPT"),
}


def effect(name: str, argument: int, jump: bool = False) -> int:
    """What dis says, except where it describes the compiler's view and not the running frame's."""
    # A generator is resumed with a value on its stack, which the next instruction drops.
    if name in ("GEN_START", "RETURN_GENERATOR"):
        return int(name == "RETURN_GENERATOR")
    # In 3.11 the arguments stay on the stack until CALL is done.
    if name == "PRECALL":
        return 0
    if name == "CALL":
        return -1 - argument
    try:
        return dis.stack_effect(opcode.opmap[name], argument, jump=jump)
    except ValueError:
        return dis.stack_effect(opcode.opmap[name], jump=jump)


def signed(number: int) -> str:
    return chr(ord("m") + number)


def formula(name: str) -> str:
    """The stack effect as a constant, a factor, and the letter of what the factor multiplies."""
    arguments = (2, 3) if name == "BUILD_SLICE" else (*range(16), 0x102)
    for letter, term in TERMS.items():
        for factor in (0, -1, 1, -2):
            constants = {effect(name, each) - factor * term(each) for each in arguments}
            if len(constants) == 1:
                return signed(constants.pop()) + signed(factor) + letter
    raise ValueError(f"no formula gives the stack effect of {name}")


def jump(name: str) -> str:
    """The letter of where it may jump, and how the stack effect differs if it does."""
    number = opcode.opmap[name]
    # From 3.14 END_ASYNC_FOR has the argument of a jump, but only for sys.monitoring.
    if number not in (*opcode.hasjrel, *opcode.hasjabs) or name == "END_ASYNC_FOR":
        return "-m"
    direction = "=" if number in opcode.hasjabs else "<" if "BACKWARD" in name else ">"
    return direction + signed(effect(name, 2, jump=True) - effect(name, 2))


def describe(number: int) -> str:
    """One entry of the table. bytecode.cc says what its letters mean."""
    special = getattr(dis, "_all_opname", opcode.opname)[number]
    if special in REPLACEMENTS:
        return REPLACEMENTS[special] + NO_EFFECT
    name = getattr(dis, "deoptmap", {}).get(special, special).removeprefix("INSTRUMENTED_")
    if name not in opcode.opmap:
        return "_" + NO_EFFECT
    sizes = getattr(opcode, "_inline_cache_entries", {})
    caches = sizes[opcode.opmap[name]] if isinstance(sizes, list) else sizes.get(name, 0)
    action = next((letter for letter, names in ACTIONS.items() if name in names), "-")
    goes_on = "." if name in NEVER_GO_ON else "+"
    return action + "0123456789:;"[caches] + formula(name) + jump(name) + goes_on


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

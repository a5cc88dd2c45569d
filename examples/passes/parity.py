"""A pass that tests `x % 2**k` against zero with a mask, and so spares a division.

    quadc compare examples/sysy/collatz.sy -O0 --plugin parity='python3 examples/passes/parity.py'

`x % 8` and `x & 7` differ when `x` is negative, but one is zero exactly when the other is. So the mask is
legal where nothing but tests against zero read the remainder.
"""

import json
import sys
from typing import Any

Json = dict[str, Any]


def constant(operand: str | Json) -> int | None:
    """The value of an integer constant. A variable is a string, and so is the value of a float."""
    value = None if isinstance(operand, str) else operand.get("value")
    return value if isinstance(value, int) else None


def is_zero_test(quad: Json) -> bool:
    """Whether the quad only asks if its first operand is zero."""
    is_test = quad["op"] in ("compare", "branch") and quad["relation"] in ("eq", "ne")
    return is_test and constant(quad["args"][1]) == 0


def is_only_tested(name: str, rest: list[Json], live_on_entry: set[str]) -> bool:
    """Whether the value that `name` has before `rest`, the end of a block, is read by zero tests alone."""
    for quad in rest:
        if name in quad["args"] and not is_zero_test(quad):
            return False
        if quad.get("result") == name:
            return True
    return name not in live_on_entry


def read_before_assigned(block: Json) -> set[str]:
    """The variables whose values reach into this block from another."""
    read: set[str] = set()
    assigned: set[str] = set()
    for quad in block["quads"]:
        read |= {arg for arg in quad["args"] if isinstance(arg, str)} - assigned
        assigned.add(quad.get("result", ""))
    return read


def optimize(function: Json) -> None:
    """Changes one function in place."""
    live_on_entry = {name for block in function["blocks"] for name in read_before_assigned(block)}
    for block in function["blocks"]:
        for at, quad in enumerate(block["quads"]):
            divisor = constant(quad["args"][1]) if quad["op"] == "rem" else None
            if divisor is None or divisor < 2 or divisor.bit_count() != 1:
                continue
            if is_only_tested(quad["result"], block["quads"][at + 1 :], live_on_entry):
                quad["op"] = "and"
                quad["args"][1]["value"] = divisor - 1
                print(f"line {quad['line']}: % {divisor} became & {divisor - 1}", file=sys.stderr)


def main() -> None:
    """Reads the program from standard input, and writes it to standard output."""
    program = json.load(sys.stdin)
    for function in program["functions"]:
        optimize(function)
    json.dump(program, sys.stdout)


if __name__ == "__main__":
    main()

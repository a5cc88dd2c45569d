"""The smallest useful plug-in: it turns `x * 2` into `x + x`."""

import json
import sys

program = json.load(sys.stdin)
for function in program["functions"]:
    for block in function["blocks"]:
        for quad in block["quads"]:
            if quad["op"] == "mul" and quad["args"][1] == {"type": "i32", "value": 2}:
                quad["op"], quad["args"][1] = "add", quad["args"][0]
                print("a product became a sum", file=sys.stderr)
json.dump(program, sys.stdout)

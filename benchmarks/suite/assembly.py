"""Runs `analyze` on a study, then counts the packed and scalar arithmetic of the hot loops.

Numba keeps no assembly for cached code, so this needs a process with an empty cache.
"""

import importlib
import json
import platform
import re
import sys
import time
from pathlib import Path

from cranksweep._cli.app import main

HOT_MODULES = ("groups", "reduction", "steady", "march", "measure", "reactions")
ARITHMETIC = re.compile(
    r"^\s+v?(?:add|sub|mul|div|sqrt|min|max|fn?m(?:add|sub)\d{3})([ps])d\s", re.MULTILINE
)


def count(function):
    """Packed and scalar instructions of the function itself, without those that it calls."""
    kinds = []
    for signature, compiled in function.overloads.items():
        label = re.escape(compiled.fndesc.mangled_name)
        body = re.search(
            rf'^"?_?{label}"?:$(.*?)(?:func_end|\.cfi_endproc|\Z)',
            function.inspect_asm(signature),
            re.MULTILINE | re.DOTALL,
        )
        kinds += ARITHMETIC.findall(body[1])
    return kinds.count("p"), kinds.count("s")


def stages(module_name):
    """The functions under `@stage`. Those under `@inline` are counted within them."""
    module = importlib.import_module(f"cranksweep_kernels.{module_name}")
    return {
        name: function
        for name, function in vars(module).items()
        if hasattr(function, "inspect_asm")
        and function.__module__ == module.__name__
        and not function.targetoptions["forceinline"]
    }


if __name__ == "__main__":
    study, reply = sys.argv[1:]
    try:
        main(["analyze", study])
    except SystemExit as stop:
        if stop.code:
            raise
    finished = time.time()
    readable = HOT_MODULES if platform.machine().lower() in ("x86_64", "amd64") else ()
    instructions = {
        module: {name: count(function) for name, function in stages(module).items()}
        for module in readable
    }
    Path(reply).write_text(json.dumps({"finished": finished, "instructions": instructions}))

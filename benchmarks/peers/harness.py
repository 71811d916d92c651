"""What every peer's script shares: take a request, time one path, and write the reply.

A path takes an array with one row of parameters for each design. It returns the answers by name,
each with one entry for each design. The request's `settings` are its keyword arguments.
"""

import json
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np


def run_plainly(solve, designs, request):
    answers = solve(designs)  # which also warms the JIT
    if not request["seconds"]:
        return answers, {}
    return answers, {"seconds": fastest(lambda: solve(designs), request["seconds"]) / len(designs)}


def serve(*paths, run=run_plainly):
    """The reply goes to a file, because the peers print."""
    request = json.load(sys.stdin)
    path = {path.__name__: path for path in paths}[request["path"]]
    answers, timing = run(
        partial(path, **request["settings"]), np.array(request["designs"]), request
    )
    answers = {name: np.asarray(values).tolist() for name, values in answers.items()}
    Path(request["reply"]).write_text(json.dumps({"answers": answers} | timing))


def fastest(call, seconds):
    """The least CPU time of as many calls as fit into so many seconds."""
    times = []
    while sum(times) < seconds:
        began = time.process_time()
        call()
        times.append(time.process_time() - began)
    return min(times)


def by_name(answers):
    """From one dict for each design to one list for each name."""
    return {name: [answer[name] for answer in answers] for name in answers[0]}

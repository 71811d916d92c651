"""What every peer's script shares: take a request, time one path, and write the reply.

A path takes an array with one row of parameters for each design. It returns the answers by name,
each with one entry for each design.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np


def serve(*paths):
    """The reply goes to a file, because the peers print."""
    request = json.load(sys.stdin)
    solve = {path.__name__: path for path in paths}[request["path"]]
    designs = np.array(request["designs"])
    answers = solve(designs)  # which also warms the JIT
    reply = {"answers": {name: np.asarray(values).tolist() for name, values in answers.items()}}
    if request["seconds"]:
        reply["seconds"] = fastest(lambda: solve(designs), request["seconds"]) / len(designs)
    Path(request["reply"]).write_text(json.dumps(reply))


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

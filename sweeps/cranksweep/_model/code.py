"""The identity of the code that solves, and the time that it took to get ready."""

import hashlib
from pathlib import Path

from cranksweep_kernels.jit import source_hash
from cranksweep_kernels.jit import start_up_seconds as start_up_seconds

# All else counts, so that a new file or folder is never missed.
_AFTER_A_SWEEP = {"_cli", "_sizing", "_views"}


def code_digest() -> str:
    package, digest = Path(__file__).parents[1], hashlib.sha256(source_hash().encode())
    for parts in sorted(path.relative_to(package).parts for path in package.rglob("*.py")):
        if parts[0] not in _AFTER_A_SWEEP:
            digest.update(package.joinpath(*parts).read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:12]

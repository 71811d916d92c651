"""The identity of the code that solves, and the time that it took to get ready."""

import hashlib
from pathlib import Path

from cranksweep_kernels.simd.jit import digest_of_sources, source_hash
from cranksweep_kernels.simd.jit import start_up_seconds as start_up_seconds

# All else counts, so that a new file or folder is never missed.
_AFTER_A_SWEEP = {"_cli", "_sizing", "_views"}


def code_digest() -> str:
    own = digest_of_sources(Path(__file__).parents[1], _AFTER_A_SWEEP)
    return hashlib.sha256(f"{source_hash()}{own}".encode()).hexdigest()[:12]

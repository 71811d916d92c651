"""How the kernels are built: the width of a pack, and whether every index is checked."""

import os

import numba
from llvmlite import binding

WIDTHS = (2, 4, 8)  # doubles in a register of SSE or NEON, of AVX2, and of AVX-512


def _register_width() -> int:
    """The doubles in one of this processor's registers. A wider pack would spill onto the stack."""
    try:
        return 8 if binding.get_host_cpu_features().get("avx512f") else 4
    except RuntimeError:  # LLVM cannot tell on every platform
        return 4


def _width() -> int:
    """A test may choose it, since LLVM compiles a pack of any width for any processor."""
    chosen = os.environ.get("CRANKSWEEP_PACK_WIDTH", "").strip()
    if chosen and chosen not in map(str, WIDTHS):
        raise ValueError(f"CRANKSWEEP_PACK_WIDTH is {chosen!r}. Unset it, or give one of {WIDTHS}.")
    return int(chosen) if chosen else _register_width()


WIDTH = _width()
CHECKED = bool(numba.config.BOUNDSCHECK)  # as NUMBA_BOUNDSCHECK=1 asks

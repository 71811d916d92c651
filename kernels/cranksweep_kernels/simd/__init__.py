"""The pack language, in which every kernel is written.

Start at `pack.py` for the arithmetic, and `structs.py` for the memory. `jit.py` has the three marks
`@kernel`, `@compiled` and `@traced`, and the cache. Only it and `lowering.py` use Numba's
internals. The rules of the language are in docs/developing/kernels.md.
"""

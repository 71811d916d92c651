"""The JIT options and the disk cache, for every kernel."""

import contextlib
import functools
import hashlib
import itertools
import logging
import os
import pickle
import tempfile
import time
import zlib
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba
from numba import types
from numba.core import caching, codegen, compiler, serialize
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.extending import lower_builtin
from numba.misc.appdirs import AppDirs

import cranksweep_kernels
from cranksweep_kernels.simd.build import CHECKED, WIDTH
from cranksweep_kernels.simd.lowering import declare
from cranksweep_kernels.simd.lowering import traced as traced
from cranksweep_kernels.simd.structs import Struct

Function = TypeVar("Function", bound=Callable[..., Any])

# Helpers inherit unset options from whichever caller compiles first, so all are set everywhere.
_OPTIONS = {
    "fastmath": {"contract"},  # fused multiply-add only: NaN checks and the order of sums survive
    "error_model": "numpy",  # 1 / 0 is inf, and becomes a status
    "_nrt": False,  # callers own all memory, which spares two atomic counts per array and call
    "no_cfunc_wrapper": True,
}
_compile_count = itertools.count(1)


class _Unfinished(codegen.JITCodeLibrary):
    """A compiled function's instructions. Numba would optimise them, with those of all that it
    calls, and make machine code. Here this happens once, in the kernel that they end up in.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def compiled(function: Function, kind: type[Struct] | None = None) -> Function:
    """Compile a function that only kernels and other compiled functions call."""

    @functools.cache
    def made(*given: Any) -> Any:
        flags, context = compiler.Flags(), cpu_target.target_context
        cpu_target.options.parse_as_flags(flags, _OPTIONS | {"nopython": True})
        flags.no_compile = flags.no_cpython_wrapper = True
        library = _Unfinished(context.codegen(), function.__name__)
        return compiler.compile_extra(
            context.typing_context, context, function, given, None, flags, {}, library
        )

    def applies(given: Any) -> bool:
        return kind is None or issubclass(given[0].kind, kind)

    def result(*given: Any) -> Any:
        if not applies(given):
            return types.boolean
        return made(*map(types.unliteral, given)).signature.return_type

    def call(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        if not applies(sig.args):
            return context.get_constant(types.boolean, False)
        context.add_linking_libs([made(*sig.args).library])
        return context.call_internal(builder, made(*sig.args).fndesc, sig, values)

    declare(function, result)
    lower_builtin(function, types.VarArg(types.Any))(call)
    return function


def compiled_for(kind: type[Struct]) -> Callable[[Function], Function]:
    """As `compiled`, but left out, and False, unless its first argument is of this `kind`.

    So a machine that has no use for it neither compiles it nor tests for it.
    """

    def decorate(function: Function) -> Function:
        return compiled(function, kind)

    return decorate


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile an entry point: serial, free of the GIL, and cached on disk if possible.

    Python passes it NumPy arrays for its `Array` arguments.
    """
    made = numba.njit(function, nogil=True, **_OPTIONS)
    if _cache_folder() is not None:
        made._cache = _PackageCache(function)
    return cast(Callable[..., Any], made)


def digest_of_sources(package: Path, left_out: Collection[str] = ()) -> str:
    """A digest of the names and the text of a package's Python files, at any depth.

    It is the same whatever line ends the checkout has. `left_out` names top-level folders.
    """
    digest = hashlib.sha256()
    for parts in sorted(path.relative_to(package).parts for path in package.rglob("*.py")):
        if parts[0] not in left_out:
            text = package.joinpath(*parts).read_text(encoding="utf-8")
            digest.update("\0".join([*parts, text, ""]).encode())
    return digest.hexdigest()[:16]


@functools.cache
def source_hash() -> str:
    """The digest of all kernel sources, on which compiled code and finished batches depend."""
    return digest_of_sources(Path(cranksweep_kernels.__file__).parent)


@functools.cache
def _cache_folder() -> str | None:
    """The first writable place for machine code, or None to compile on every run."""
    user_wide = AppDirs("cranksweep", appauthor=False).user_cache_dir
    build = f"{WIDTH}-checked" if CHECKED else WIDTH
    for root in filter(None, (numba.config.CACHE_DIR, user_wide)):
        folder = os.path.join(root, f"kernels-{source_hash()}-{build}-numba-{numba.__version__}")
        try:
            os.makedirs(folder, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


class _PackageLocator(caching._CacheLocator):
    """Keys the cache on the whole package; Numba's own key misses a callee in another file."""

    def __init__(self, file: str) -> None:
        self._py_file = file

    def get_cache_path(self) -> str | None:
        return _cache_folder()

    def get_source_stamp(self) -> str:
        return source_hash()

    def get_disambiguator(self) -> str:
        return "entry"

    @classmethod
    def from_function(cls, py_func: object, py_file: str) -> "_PackageLocator":
        return cls(py_file)


class _PackageCacheImpl(caching.CompileResultCacheImpl):
    _locator_classes: ClassVar[list[type]] = [_PackageLocator]

    def reduce(self, made: Any) -> tuple[int, bytes]:
        """With a checksum, since damaged machine code may still load, and then compute anything."""
        saved = serialize.dumps(super().reduce(made))
        return zlib.crc32(saved), saved

    def rebuild(self, context: Any, payload: tuple[int, bytes]) -> Any:
        checksum, saved = payload
        intact = checksum == zlib.crc32(saved)
        return super().rebuild(context, pickle.loads(saved)) if intact else None


class _PackageCache(caching.FunctionCache):
    """Also announces the first compile, and times all loading and compiling."""

    _impl_class = _PackageCacheImpl
    seconds = 0.0

    def load_overload(self, signature: Any, context: Any) -> Any:
        self._began = time.perf_counter()
        # Numba would first load all that it can compile, SciPy too. Machine code needs only this.
        rtsys.initialize(context)
        loaded = None
        with contextlib.suppress(Exception):  # a damaged file can raise anything
            loaded = self._load_overload(signature, context)
        if loaded is not None and loaded.signature.args != tuple(signature):
            loaded = None  # two processes saved at once, and took the same file name
        if loaded is None:
            _announce_compiling(self._py_func.__name__)
        else:
            _PackageCache.seconds += time.perf_counter() - self._began
        return loaded

    def save_overload(self, signature: Any, made: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs only the next run's time
            try:
                super().save_overload(signature, made)
            except Exception:  # the index is damaged
                self.flush()
                super().save_overload(signature, made)
        _PackageCache.seconds += time.perf_counter() - self._began


def _announce_compiling(name: str) -> None:
    log, count = logging.getLogger("cranksweep"), next(_compile_count)
    if count == 1:
        log.warning("Compiling the kernels that this study needs. Later runs start at once.")
    log.warning("  Kernel %d: %s", count, name.replace("_", " "))


def start_up_seconds() -> float:
    """The time that this process has spent on loading or compiling kernels."""
    return _PackageCache.seconds

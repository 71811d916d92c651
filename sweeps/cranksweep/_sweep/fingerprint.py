"""What finished work is tied to: the study with its tables, and the code that solved it."""

import hashlib
import json
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np

from cranksweep._study.sample import Drawn
from cranksweep._study.schema import Study
from cranksweep._version import __version__
from cranksweep_kernels.jit import source_hash

_NUMERICS = ("_engine/*.py", "_study/*.py", "_sweep/*.py", "_glossary.py", "_results/layout.py")


def _code_digest() -> str:
    package, digest = Path(__file__).parents[1], hashlib.sha256(source_hash().encode())
    for pattern in _NUMERICS:
        for path in sorted(package.glob(pattern), key=lambda path: path.name):
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:12]


# Workers of every version are asked for this by name, so it must stay here.
CODE = f"cranksweep {__version__} (code {_code_digest()})"


class Fingerprint(NamedTuple):
    study: bytes
    numerics: bytes


def fingerprint(study: Study) -> Fingerprint:
    """Comments and the file's name do not count. The order of keys does: it orders the axes."""
    numerics = [CODE, numba.__version__, np.__version__]
    if any(isinstance(axis, Drawn) for axis in study.axes):
        import scipy

        numerics.append(scipy.__version__)
    return Fingerprint(_digest(study.document), _digest(numerics))


def _digest(value: object) -> bytes:
    return hashlib.sha256(json.dumps(value).encode()).digest()

"""What finished work is tied to: the study with its tables, and the code that solved it."""

import hashlib
import json
from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np

from cranksweep._model.code import code_digest
from cranksweep._study.schema.options import Store
from cranksweep._study.schema.space import Drawn
from cranksweep._study.schema.study import Study
from cranksweep._version import __version__

# Workers of every version are asked for this by name, so it must stay here.
CODE = (
    f"cranksweep {__version__} (code {code_digest()}) with Numba {numba.__version__}"
    f" and NumPy {np.__version__}"
)

# Keys of a study that say how its result is read, and change none of its numbers.
PRESENTATION = ("objective", "units")


class Fingerprint(NamedTuple):
    study: bytes
    numerics: bytes


def fingerprint(study: Study) -> Fingerprint:
    """Comments and the file's name do not count. The order of keys does: it orders the axes."""
    numerics = [CODE]
    if any(isinstance(axis, Drawn) for axis in study.axes):
        import scipy

        numerics.append(scipy.__version__)
    return Fingerprint(study_digest(study)(study.store), _digest(numerics))


def study_digest(study: Study) -> Callable[[Store], bytes]:
    """Given its store, in which an objective can change `keep`, or add a metric."""
    written = _digest(
        {key: part for key, part in study.document.items() if key not in PRESENTATION}
    )

    def digest(store: Store) -> bytes:
        chosen = store.keep or store.ranked
        return _digest([written.hex(), store.keep, store.ranked]) if chosen else written

    return digest


def _digest(value: object) -> bytes:
    return hashlib.sha256(json.dumps(value).encode()).digest()

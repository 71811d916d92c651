"""The digest that ties a sweep to the code that began it."""

import shutil

import pytest

from support.processes import python
from support.studies import ROOT


@pytest.mark.slow
@pytest.mark.parametrize("package", ["cranksweep_kernels", "cranksweep"])
def test_a_sweep_is_tied_to_the_sources_in_every_folder(package, tmp_path):
    for source in ROOT / "kernels" / "cranksweep_kernels", ROOT / "sweeps" / "cranksweep":
        shutil.copytree(source, tmp_path / source.name)
    deep = tmp_path / package / "a" / "b"
    deep.mkdir(parents=True)

    def digest(name, text):
        for old in deep.iterdir():
            old.unlink()
        (deep / name).write_bytes(text)
        return python("from cranksweep._model.code import *; print(code_digest())", tmp_path)

    first = digest("one.py", b"X = 1\n")
    assert digest("one.py", b"X = 1\r\n") == first
    assert len({first, digest("one.py", b"X = 2\n"), digest("two.py", b"X = 1\n")}) == 3

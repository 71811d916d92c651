"""What `make test-fast` takes of a test that has many cases."""

import pytest


def first_fast(cases, count=2):
    """The cases for `parametrize`, with all but the first few marked slow. A tuple is unpacked."""
    cases = [case if isinstance(case, tuple) else (case,) for case in cases]
    return [
        pytest.param(*case, marks=pytest.mark.slow if n >= count else ())
        for n, case in enumerate(cases)
    ]

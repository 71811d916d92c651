"""Random chains without friction, each solved once on a fine grid."""

import functools

import numpy as np

import cranksweep
from support.free_bodies import STEPS
from support.mechanisms import random_study

CASES = [(seed, False) for seed in range(10)] + [(10, True), (11, True)]


@functools.cache
def solved(seed, cam):
    study = random_study(seed, cam)
    return study, cranksweep.analyze(study | {"solver": {"tolerance": 1e-9}}, steps=STEPS)


def assert_close(found, expected, tolerance):
    assert np.abs(np.asarray(found) - expected).max() <= tolerance * np.abs(expected).max() + 1e-9

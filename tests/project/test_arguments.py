"""An argument of the wrong type is named, with what to give in its place."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

import cranksweep
from cranksweep import InputError
from support.results import swept
from support.studies import CONFIGS

PUNCH = CONFIGS / "torque-table.toml"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: cranksweep.info(r["status"]), "result is a DataArray. Give .* or a Dataset"),
        (lambda r: cranksweep.best(r, top="3"), "best: top is '3'. Give a whole number"),
        (lambda r: cranksweep.best(r, minimize=True), "minimize is True. Give a text or a list"),
        (lambda r: cranksweep.pareto(r, minimize=[1, 2]), r"minimize is \[1, 2\]"),
        (lambda r: r.cranksweep.best(where=r["stroke"] > 0), "where is a DataArray. Give a text"),
        (lambda r: cranksweep.export(r, None), "output is None. Give a text or a Path"),
        (lambda r: cranksweep.plot(r, 1), "kind is 1. Give a text"),
        (lambda r: cranksweep.plot(r, ax=Figure()), "ax is a Figure. Give Matplotlib axes"),
        (lambda _: cranksweep.analyze(PUNCH, overrides=["a=1"]), "overrides is .* Give a dict"),
        (lambda _: cranksweep.init(None), "example is None. Give a text"),
    ],
)
def test_an_argument_of_the_wrong_type_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(swept())


def test_what_does_the_job_of_a_type_is_taken():
    found = cranksweep.best(swept(), minimize={"fluctuation"}, where=False, top=np.int64(2))
    assert found.identical(cranksweep.best(swept(), minimize="fluctuation", top=2))


def test_an_error_of_the_callers_own_is_left_as_it_is():
    with pytest.raises(TypeError, match="has no len"):
        cranksweep.sweep(PUNCH, progress=lambda done, total: len(done))
    with pytest.raises(TypeError, match="unexpected keyword argument 'best'"):
        cranksweep.best(swept(), best=3)


def test_a_function_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(cranksweep.sweep)) is cranksweep.sweep

"""Small result files for the tests of queries, pictures and the report."""

import functools

import numpy as np

import cranksweep
from support.studies import example

HOSTILE = "=1+1 <b>$x_$"


def slotter():
    """Some of its designs cannot assemble, and some overload their motor."""
    study = example("slotter")
    study["solver"] = {"steps": 90}
    study["sweep"] = {
        "pivot_offset": {"from": "30 mm", "to": "60 mm", "count": 4},
        "rod_length": ["450 mm", "60 mm", "200 mm", "350 mm"],
        "motor": ["4A80A2", "4A63A2", "4A71A2"],
        "flywheel": [0, 20, 35, 45, 60],
    }
    study["store"] = {"joint_forces": True}
    return study


def sampled():
    study = slotter()
    ranges = {"pivot_offset": {"from": "30 mm", "to": "60 mm"}}
    ranges["rod_length"] = {"from": "60 mm", "to": "450 mm"}
    study["sample"] = {"count": 32, "ranges": ranges}
    del study["sweep"]["pivot_offset"], study["sweep"]["rod_length"]
    study["store"] = {"precision": "single", "metrics": ["fluctuation", "stroke", "motor_load"]}
    return study


def hostile():
    """With a title, a motor and a link whose names mean something to HTML, CSV or Matplotlib."""
    study = slotter()
    study["title"] = HOSTILE
    study["groups"][1]["links"][0] = HOSTILE
    study["links"][HOSTILE] = study["links"].pop("rod")
    study["drive"] = {
        "catalogue": {
            "name": [HOSTILE, "_big"],
            "power [kW]": [1.5, 3],
            "rated_speed [rpm]": [2850, 2850],
            "no_load_speed [rpm]": [3000, 3000],
        }
    }
    study["sweep"]["motor"] = [HOSTILE, "_big"]
    return study


@functools.cache
def _swept(make):
    return cranksweep.sweep(make(), threads=1)


def swept(make=slotter):
    return _swept(make).copy(deep=True)


def saved(result, path="sweep.nc"):
    result.drop_encoding().to_netcdf(path)
    return path


def flat(result):
    """Every design as a row of a pandas table, by xarray alone. A joint's force is the worst."""
    worst = result.max("joint") if "joint" in result.dims else result
    return worst.to_dataframe(list(result["status"].dims)).reset_index()


def with_tempting_failures(result):
    """The designs that are not ok get the best fluctuation of all, in place of theirs or NaN."""
    failed = result["status"] != 0
    assert set(np.unique(result["status"])) >= {0, 3, 6}
    result["fluctuation"].values[failed] = 1e-9
    return result

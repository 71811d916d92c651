"""The explorer with no browser and no server, and the files that its tests open."""

import os
from contextlib import contextmanager

import tomli_w
import xarray as xr

import cranksweep
from cranksweep._explorer.actions import Action
from cranksweep._explorer.server import Request, answer, encoded
from cranksweep._explorer.versions import Versions
from support.studies import example

SMALL = {
    "crank_length": {"from": "100 mm", "to": "140 mm", "count": 5},
    "pivot_offset": {"from": "35 mm", "to": "50 mm", "count": 4},
    "motor": ["4A90L2", "4A63B2", "4A80A2"],
    "flywheel": ["20 kg m2", "40 kg m2", "60 kg m2"],
}
RESULTS = ("dense", "kept", "sampled", "unfinished", "empty", "infeasible")


class Session:
    """It asks what the page asks, and keeps only the address."""

    def __init__(self, versions, address=""):
        self.versions, self.address = versions, address

    def ask(self, panel="design", action=None, newest=False):
        found = answer(self.versions, Request(self.address, panel, action, newest))
        assert encoded(found)
        self.address = found["frame"].address if "frame" in found else self.address
        return found

    def show(self, panel="design"):
        found = self.ask(panel)
        assert "problem" not in found, found["problem"]
        return found["view"]

    def do(self, kind, name="", text="", **more):
        found = self.ask(action=Action(kind, name, text, **more))
        assert "refusal" not in found, found["refusal"]
        return found["view"]

    def refused(self, kind, name="", text="", **more):
        before = self.address
        found = self.ask(action=Action(kind, name, text, **more))
        assert self.address == before and "view" in found
        return found["refusal"]

    def control(self, name):
        return next(one for one in self.show().controls if one.name == name)

    def table(self):
        return {row.metric: row.value for row in self.show().rows}


@contextmanager
def exploring(file, units=None):
    versions = Versions(file, units)
    try:
        versions.subject()
        yield Session(versions)
    finally:
        versions.close()


def written(study, folder):
    (path := folder / "study.toml").write_text(tomli_w.dumps(study))
    return path


def compressor():
    """With one delivery pressure, in barg, which it sweeps."""
    study = {key: part for key, part in example("compressor").items() if key != "duties"}
    return study | {"sweep": {"delivery": ["5 barg", "9 barg"]}}


def in_duties():
    """The slotter in US units, with a spring, two duties and a limit that follows them."""
    study = example("slotter") | {"units": "US"}
    study["parameters"] |= {"cut": "340 lbf", "allowed": "2 %", "rod_length": "14 in"}
    study["ground"]["S"] = ["200 mm", "-400 mm"]
    spring = {"link": "ram", "to": "S", "stiffness": "1 N/mm", "free_length": "150 mm"}
    study["loads"] = [study["loads"][0] | {"force": "cut"}, {"type": "spring"} | spring]
    study["limits"]["fluctuation"] = "allowed"
    study["duties"] = {"light": {"cut": "100 lbf", "allowed": "1 %"}, "heavy": {"cut": "450 lbf"}}
    del study["sweep"]["rod_length"]
    return study


def swept(study, path):
    """In place of any file that is there."""
    cranksweep.sweep(study, output=(draft := path.with_name("draft.nc"))).close()
    os.replace(draft, path)
    return path


def result_of_kind(kind, path):
    study = example("slotter") | {"sweep": SMALL}
    if kind in ("kept", "empty"):
        study["store"] = {"keep": "feasible"}
    if kind in ("empty", "infeasible"):
        study["limits"]["fluctuation"] = "0.1 %"
    if kind == "sampled":
        ranges = {name: {key: SMALL[name][key] for key in ("from", "to")} for name in [*SMALL][:2]}
        study["sample"] = {"count": 256, "ranges": ranges}
        study["sweep"] = {"flywheel": SMALL["flywheel"]}
    swept(study, path)
    if kind == "unfinished":
        result = xr.load_dataset(path)
        result["status"][:2], result["feasible"][:2] = 1, False
        result.to_netcdf(draft := path.with_name("draft.nc"))
        os.replace(draft, path)
    return path

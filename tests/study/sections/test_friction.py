"""`[joints]`: a pin through three links is two pairs."""

import pytest

import cranksweep
from cranksweep._study.load import load_study

BUSH = {"friction": 0.05, "diameter": "100 mm"}
KNUCKLE = {
    "ground": {"O": [0, 0], "C": [0.62, 0.3]},
    "crank": {"pivot": "O", "pin": "A", "length": 0.08, "speed": "60 rpm"},
    "groups": [
        {
            "type": "RRR",
            "links": ["pitman", "upper"],
            "pins": ["A", "C"],
            "joint": "K",
            "lengths": [0.54, 0.3],
            "side": "right",
        },
        {
            "type": "RRP",
            "links": ["lower", "ram"],
            "pin": "K",
            "joint": "R",
            "length": 0.3,
            "guide": {"through": [0.62, 0.3], "angle": "-90 deg"},
            "side": "ahead",
        },
    ],
}


@pytest.mark.parametrize(("given", "other"), [("K", "K:lower"), ("K:lower", "K")])
def test_friction_in_one_pair_of_a_shared_pin_is_remarked_on(given, other):
    with pytest.warns(cranksweep.CranksweepWarning, match=f'also carries the pair "{other}"'):
        load_study(KNUCKLE | {"joints": {given: BUSH}})


@pytest.mark.filterwarnings("error")
def test_a_pair_may_be_declared_free_of_friction():
    joints = {"A": BUSH, "K": BUSH, "K:lower": BUSH | {"friction": 0}}
    assert len(load_study(KNUCKLE | {"joints": joints}).friction) == 2

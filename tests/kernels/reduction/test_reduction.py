"""The reduced inertia and the stroke of random chains, against their links' motion."""

import numpy as np
import pytest

import cranksweep
from support.free_bodies import STEPS, body_motion
from support.solved_chains import CASES, assert_close, solved


@pytest.mark.parametrize(("seed", "cam"), CASES)
def test_reduced_inertia_has_the_links_kinetic_energy(seed, cam):
    study, design = solved(seed, cam)
    twice_energy = sum(
        body["mass"] * abs(body_motion(study, design, link)[2]) ** 2
        + body["inertia"] * design["link_speed"].sel(link=link).values ** 2
        for link, body in study["links"].items()
    )
    assert_close(design["inertia"] * design["speed"] ** 2, twice_energy, 1e-11)


@pytest.mark.parametrize(("seed", "cam"), CASES)
def test_stroke_and_time_ratio_at_few_steps_against_a_fine_grid(seed, cam):
    study, design = solved(seed, cam)
    output = study["groups"][-1]["links"][1]
    slides = study["groups"][-1]["type"][2] == "P"
    place = design["slide_position" if slides else "link_angle"].loc[output].values
    out = (place.argmax() - place.argmin()) % STEPS
    coarse = cranksweep.analyze(study, steps=120)
    assert float(coarse["stroke"]) == pytest.approx(np.ptp(place), rel=2e-5)
    ratio = max(out, STEPS - out) / min(out, STEPS - out)
    # The fine grid finds each end of the stroke only to half a step.
    assert float(coarse["time_ratio"]) == pytest.approx(ratio, rel=2e-3)
    assert coarse["stroke"].attrs["units"] == ("m" if slides else "rad")

"""Whether a peer's answers are ours."""

import sys

import numpy as np

import cranksweep


def differences(study, designs, answers):
    """For each answer, the worst difference in any design, as a fraction of our peak.

    A design holds values for the study's swept names. An answer is named for our variable, and
    then for its point or joint, if it has one.
    """
    ours = [
        cranksweep.analyze(study, overrides=dict(zip(study["sweep"], design, strict=True)))
        for design in designs
    ]
    return {
        name: np.max([_difference(*pair, name) for pair in zip(ours, theirs, strict=True)])
        for name, theirs in answers.items()
    }


def require_agreement(peer, found, tolerance):
    """Returns the worst difference."""
    for name, difference in found.items():
        if not difference <= tolerance:  # which also catches NaN
            sys.exit(f"{peer} differs in {name} by {difference:.1e}; the most is {tolerance:.0e}.")
    return max(found.values())


def _difference(result, theirs, answer):
    name, *labels = answer.split()
    dims = [dim for dim in result[name].dims if dim != "angle"]
    ours = result[name].sel(dict(zip(dims, labels, strict=True))).values
    return np.abs(ours - theirs).max() / np.abs(ours).max()

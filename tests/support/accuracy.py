"""A design's errors against a more exact one."""

import cranksweep

UNCOVERED = {"power_balance_error", "resonance_order", "error_estimate"}
NEAR_ZERO = {
    "input_torque_mean": "input_torque_peak",
    "coupling_torque_min": "coupling_torque_peak",
}


def to_tolerance(study, tolerance):
    return cranksweep.analyze(study | {"solver": {"tolerance": tolerance}})


def errors(design, exact):
    """By metric. A torque that may be near zero is judged against the peak."""
    found = {}
    for name, value in exact.items():
        if value.dtype.kind == "f" and "angle" not in value.dims and name not in UNCOVERED:
            assert (design[name].isnull() == value.isnull()).all(), name
            scale = exact[NEAR_ZERO[name]] if name in NEAR_ZERO else abs(value)
            found[name] = float((abs(design[name] - value) / scale).fillna(0).max())
    return found

"""Whether every way of asking gives one least flywheel and one verdict, for any study."""

import contextlib
import html
import io
import json
import math
import re
import warnings
from unittest import mock

import numpy as np
import tomli_w

import cranksweep
from cranksweep._cli.app import main
from support.mechanisms import vibrating, with_friction, worked_study

SHORT = 0.998  # of the least wheel, which must not do
SAME = 2e-4  # two searches, each within the tolerance
# For each limit that a larger wheel eases, how far it is set from the study's own design.
LIMITS = {"fluctuation": 3.0, "acceleration_peak": 3.0, "motor_torque_peak": 1.2}


def seeded_study(seed):
    """A random chain with a limit near its own design. Some have friction, a lag, a twist, duties,
    gears before the wheel or a motor that is nearly too small.
    """
    study, rng = worked_study(seed), np.random.default_rng([seed, 21])
    study = with_friction(study, seed) if seed % 4 == 1 else study
    study = vibrating(study, seed) if seed % 4 == 2 else study
    drive = study["drive"]
    if seed % 3 == 0:
        drive |= {"flywheel_shaft": {"ratio": 3}, "gear_efficiency": rng.choice([1, 0.85])}
    if seed % 5 == 0:
        study["parameters"] = study.get("parameters", {}) | {"pull": 0.0}
        study["loads"].append({"type": "torque", "link": "crank", "torque": "pull"})
        study["duties"] = {"light": {"pull": 0.0}, "heavy": {"pull": 15.0}}
    steady = cranksweep.Model(study).evaluate({"flywheel": 1e4}, "motor_torque_rms")
    if seed % 2 and (rms := float(np.max(steady["motor_torque_rms"]))) > 0:
        drive["motor"]["rated_torque"] = rms / rng.uniform(0.6, 1.03)
    name = str(rng.choice(list(LIMITS)))
    own = float(np.max(cranksweep.Model(study).evaluate({"flywheel": 20.0}, name)[name]))
    limit = {name: own * LIMITS[name] ** rng.uniform(-1, 1)} if own > 0 else {"fluctuation": 0.05}
    return json.loads(json.dumps(study | {"limits": limit}, default=lambda x: x.tolist()))


def _run(*arguments):
    out = io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(io.StringIO()),
        contextlib.suppress(SystemExit),
    ):
        main(list(map(str, arguments)))
    return out.getvalue()


def _printed(text):
    return re.search(r"flywheel_required +(\S+ (?:kg m2|lb ft2))", text)[1]


def _recommendation(result, path):
    with (
        mock.patch("cranksweep._views.report.figures.of_design", return_value=[]),
        mock.patch("cranksweep._views.report.figures.of_sweep", return_value=[]),
    ):
        cranksweep.report(result, path)
    page = re.search('id="recommendation".*?</section>', path.read_text("utf-8"), re.S)[0]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


def _broken_by_wheel(design, model):
    """The limits that it breaks, of those that an endless wheel changes."""
    bits = int(np.bitwise_or.reduce(design["failed_limits"].values.ravel()))
    names = design["failed_limits"].attrs["flag_meanings"].split()
    broken = [name for n, name in enumerate(names) if bits & 1 << n]
    ends = model.evaluate({"flywheel": [1e3, 1e5]}, broken)
    return [name for name in broken if not np.array_equal(*ends[name])]


def check_one_answer(study, folder):
    """Return the least wheel, after asserting that all agree on it and that it is the least."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cranksweep.CranksweepWarning)
        return _check({k: v for k, v in study.items() if k not in ("sweep", "sample")}, folder)


def _check(study, folder):
    (path := folder / "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    model, sized, own = cranksweep.Model(path), cranksweep.flywheel(path), cranksweep.analyze(path)
    least = float(sized["flywheel_required"])
    wheels = [SHORT * least, least] if least > 0 else [0.0, 10.0]
    swept = cranksweep.sweep(study | {"sweep": {"flywheel": wheels}})
    others = [own["flywheel_required"], swept["flywheel_required"], *_of_motors(study)]
    np.testing.assert_allclose([float(x) for x in others], least, rtol=SAME)
    if math.isnan(least):
        assert not own["feasible"] and not swept["feasible"].any()
        assert "Build this design" not in _recommendation(swept, folder / "a.html")
        return least

    def does(wheel):
        design = cranksweep.analyze(path, overrides={"flywheel": wheel})
        return not design["status"].any() and not _broken_by_wheel(design, model)

    assert sized["flywheel_ranges"][0, 0] == least
    texts = [_printed(_run("flywheel", path, "--units", units)) for units in ("SI", "US")]
    for wheel in least, *map(float, others), *texts:
        assert does(wheel), wheel
    fitted = cranksweep.analyze(path, overrides={"flywheel": least})
    assert sized.attrs["cautions"].startswith(fitted.attrs["cautions"])
    assert fitted["feasible"] == sized["feasible"].sel(state="after")
    assert fitted["feasible"] == swept["feasible"].sel(flywheel=least)
    if least > 0:
        assert not does(SHORT * least) and not swept["feasible"][0]
        shown = _printed(_run("analyze", path, "--set", f"flywheel={least!r}"))
        lead = _recommendation(swept, folder / "a.html")
        assert shown in texts and f"least flywheel {shown}" in lead
        assert ("Build this design" in lead) == bool(fitted["feasible"])
        if fitted["feasible"]:
            assert all(line in lead for line in fitted.attrs["cautions"].splitlines())
    return least


def _of_motors(study):
    """What `motors` gives for the study's own motor, if that is no ideal drive."""
    motor = study["drive"]["motor"]
    if isinstance(motor, dict):
        figures = {"starting": 2, "inertia": 0} | motor | {"name": "own"}
        catalogue = {key: [value] for key, value in _in_columns(figures).items()}
        study = study | {"drive": study["drive"] | {"motor": "own", "catalogue": catalogue}}
        motor = "own"
    if not motor.startswith("constant-"):
        yield cranksweep.motors(study)["flywheel_required"].sel(motor=motor)


def _in_columns(figures):
    """A catalogue's headers carry the units."""
    units = {"inertia": "kg m^2", "time_constant": "s", "power": "W"}
    columns, figures = {}, dict(figures)
    if "rated_torque" in figures:  # the random chains give it in N m, and their speed in rpm
        speed = float(figures["rated_speed"].removesuffix(" rpm")) * math.pi / 30
        figures["power"] = figures.pop("rated_torque") * speed
    for key, value in figures.items():
        number, _, unit = str(value).partition(" ")
        unit = unit or units.get(key)
        columns[f"{key} [{unit}]" if unit else key] = value if key == "name" else float(number)
    return columns

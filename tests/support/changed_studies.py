"""A sound study with one key changed."""

import copy

import tomli_w

from support.studies import reference

GONE = object()
MOTOR = {"power": "2.2 kW", "rated_speed": "1425 rpm", "no_load_speed": "1500 rpm"}


def changed(study, path, value):
    study = inner = copy.deepcopy(study)
    *parents, key = path.split(".") if isinstance(path, str) else path
    for parent in parents:
        inner = inner[int(parent)] if isinstance(inner, list) else inner.setdefault(parent, {})
    if value is GONE:
        del inner[key]
    else:
        inner[key] = value
    return study


def agitator(path="title", value=""):
    return changed(reference("agitator"), path, value)


def saved(study, folder):
    (folder / "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    return "study.toml"

"""One broken value never ends in a traceback, and the message names it.

`python benchmarks/mistakes.py` tries them all.
"""

import random
import re
from pathlib import Path

import pytest

import cranksweep
from cranksweep import InputError
from cranksweep._study.document.section import Section
from cranksweep._study.load import load_study
from support.broken_studies import STUDIES, fault_in_answer, mistakes, values_of
from support.changed_studies import GONE, changed
from support.studies import ROOT

HERE = Path(__file__).parent
OF_A_USER = re.compile(r"\[\d+\]|(?<=^links)\.\w+|(?<=^joints)\.\w+|(?<=^slides)\.\w+")
# These tables take the same keys wherever they stand.
SHARED = re.compile(r".*\.(?=guide|columns|units)|(?<=guide)s|(?<=^sweep|^limit).*")


def kind_of(place):
    return SHARED.sub("", OF_A_USER.sub("", place))


def test_the_studies_use_every_key_that_a_reader_asks_for(monkeypatch):
    asked, given, types = set(), set(), set()
    contains, choice = Section.__contains__, Section.choice

    def asking(section, key):
        if section.place != "links" and section.place.rpartition(".")[2] not in (
            "columns",
            "units",
        ):
            (given if key in section.raw else asked).add((kind_of(section.place), key))
        return contains(section, key)

    def choosing(section, key, choices, *default):
        types.update(choices if key == "type" else ())
        return choice(section, key, choices, *default)

    monkeypatch.setattr(Section, "__contains__", asking)
    monkeypatch.setattr(Section, "choice", choosing)
    for study in STUDIES.values():
        load_study(study, sweeping=True)
    assert len(given) > 100
    assert sorted(asked - given) == [], "add these to a study in every-key"

    written = [(path[-1], raw) for study in STUDIES.values() for path, raw in values_of(study)]
    assert types == {raw for key, raw in written if key == "type"}
    # A reader that only some form of a value leads to has not asked, but its source has the key.
    readers = (ROOT / "sweeps" / "cranksweep" / "_study" / "sections").glob("*.py")
    call = re.compile(r'\.(?:value|pair|get|text|choice|flag|integer|names|sections?)\(\s*"(\w+)"')
    named = {key for path in readers for key in call.findall(path.read_text(encoding="utf-8"))}
    assert len(named) > 50 and named - {key for key, _ in written} == set()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_broken_value_is_named(seed):
    some = random.Random(seed).sample(list(mistakes()), 150)
    faults = {str(mistake): fault_in_answer(mistake, solving=False) for mistake in some}
    assert {mistake: fault for mistake, fault in faults.items() if fault} == {}


@pytest.mark.slow
def test_a_value_of_the_wrong_size_is_solved_or_refused():
    sizes = [one for one in mistakes() if one.kind == "size" and one.study == "reduced"]
    faults = {str(one): fault_in_answer(one, True) for one in random.Random(0).sample(sizes, 20)}
    assert {mistake: fault for mistake, fault in faults.items() if fault} == {}


def test_the_judge_of_messages_can_fail(monkeypatch):
    mistake = next(one for one in mistakes() if one.path == ("gravity",) and one.refused)
    for error, fault in (KeyError(1), "Traceback"), (InputError("study, crank: no."), "another"):

        def refuse(*_, error=error, **__):
            raise error

        monkeypatch.setattr("support.broken_studies.load_study", refuse)
        assert fault_in_answer(mistake, False).startswith(fault)


@pytest.mark.parametrize(
    ("name", "message"),
    [("typo-with-duties", "parameters.push: cannot read"), ("store-as-text", "store: 'feasible'")],
)
def test_one_mistake_is_one_line(cli, name, message):
    run = cli("analyze", HERE / f"{name}.toml")
    assert run.status == 2 and message in run.err and run.err.count("\n") == 1


@pytest.mark.parametrize(
    ("study", "path", "value", "message"),
    [
        ("compressor", "parameters.half", "half", "these depend on each other"),
        ("compressor", "ground.O", [1e30, 0], r"ground.O\[1\]: .* lost in rounding"),
        ("cam", "drive.motor.no_load_speed", "0 rpm", "no_load_speed: must be"),
        ("reduced", "drive.catalogue.name", ["small", ["large"]], "is no name"),
    ],
)
def test_mistakes_that_the_full_run_found(study, path, value, message):
    with pytest.raises(InputError, match=message):
        load_study(changed(STUDIES[study], path, value))


def test_a_misspelt_key_comes_before_what_follows_from_it():
    study = changed(STUDIES["cam"], "parameters", GONE) | {"paramters": {"rod_length": 1}}
    with pytest.raises(InputError, match=r"^study, paramters: unknown key. Did you mean"):
        load_study(study)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::cranksweep.CranksweepWarning")
def test_a_crank_that_is_lost_in_rounding_does_not_hang():
    found = cranksweep.Model(STUDIES["linkage"]).evaluate({"crank_length": 5e-14}, "stroke")
    assert not found["stroke"] > 1e-12


@pytest.mark.parametrize(
    ("key", "value", "cure"),
    [
        ("start_angle", "10 deg", r"start_angle: .* for all designs. Run once .* --set x=\.\.\."),
        ("speed", "120 rpm", r"table: .* Give the table against angle, or run once"),
    ],
)
def test_the_advice_on_a_value_that_cannot_be_swept_can_be_followed(key, value, cure):
    study = changed(changed(STUDIES["reduced"], f"reduced.{key}", "x"), "parameters.x", value)
    study["sweep"] = {"x": [value]}
    with pytest.raises(InputError, match=cure):
        load_study(study, sweeping=True)
    load_study(study, {"x": value}, sweeping=True)

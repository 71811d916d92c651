"""Other values in a user's own study file."""

import tomllib

import pytest

from cranksweep._study.document.rewrite import study_text, with_values

STUDY = """# Mine.
[parameters]   # as measured
arm = "4 in"  # the old one
turn  =  "90 deg"
half = "arm / 2"
share = 0.25
delivery = "7 barg"
push = "300 lbf"

[drive]
efficiency = 0.9

[drive.motor]  # from its plate
power = "1 kW"

[sweep]
half = ["1 cm", "2 cm"]
"""


@pytest.mark.parametrize(
    ("name", "value", "old", "new"),
    [
        ("arm", "127 mm", '"4 in"', '"5 in"'),
        ("arm", "2 * half", '"4 in"', '"2 * half"'),
        ("arm", "0.1016 m", "", ""),
        ("turn", "0.7853981633974483 rad", "90 deg", "45 deg"),
        ("half", "30 mm", '"arm / 2"', '"3 cm"'),
        ("share", "0.5", "0.25", "0.5"),
        ("share", 2.0, "0.25", "2"),
        ("delivery", "1001325 Pa", '"7 barg"', '"9 barg"'),
        ("push", "200 lb", '"300 lbf"', '"200 lbf"'),
        ("flywheel", "4 kg m2", "0.9\n", '0.9\nflywheel = "4 kg m2"\n'),
    ],
)
def test_only_the_value_changes_and_it_keeps_its_unit(name, value, old, new):
    assert with_values(STUDY, {name: value}) == STUDY.replace(old, new)


def test_a_name_replaces_a_motor_that_is_written_out():
    found = tomllib.loads(with_values(STUDY, {"motor": "4A80A2"}))
    assert found == tomllib.loads(STUDY) | {"drive": {"efficiency": 0.9, "motor": "4A80A2"}}


@pytest.mark.parametrize("drive", ["", "drive = { ratio = 3 }\n", "drive.ratio = 3\n"])
def test_the_drive_may_be_written_in_any_way_and_line_ends_stay(tmp_path, drive):
    text = f"{drive}title = 'a'\n[parameters]\na = 1\n"
    (path := tmp_path / "study.toml").write_bytes(text.replace("\n", "\r\n").encode())
    found = with_values(study_text(path), {"motor": "4A80A2", "ratio": "4"})
    assert found.count("\n") == found.count("\r\n")
    assert tomllib.loads(found) == tomllib.loads(text) | {"drive": {"motor": "4A80A2", "ratio": 4}}

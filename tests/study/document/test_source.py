# ruff: noqa: RUF001
"""A study's file: its encodings, its long lists, and files that are no study."""

import math
import tomllib

import numpy as np
import pytest
import tomli_w

from cranksweep import CranksweepWarning
from cranksweep._study.document.source import parse_toml
from cranksweep._study.load import load_study
from support.changed_studies import agitator
from support.studies import REFERENCE

pytestmark = pytest.mark.filterwarnings("error::cranksweep.CranksweepWarning")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_a_study_in_any_encoding(tmp_path, encoding, end):
    text = (REFERENCE / "agitator.toml").read_text().replace("kg m^2", "kg·m²")
    (tmp_path / "study.toml").write_bytes(text.replace("\n", end).encode(encoding))
    assert load_study(tmp_path / "study.toml").drive.flywheel.evaluate({}) == 10


def test_a_study_in_a_legacy_code_page(tmp_path):
    text = tomli_w.dumps(agitator("drive.motor", "4АМ80А2"))
    (tmp_path / "study.toml").write_bytes(text.encode("cp1251"))
    with pytest.warns(CranksweepWarning, match="read as cp1251"):
        assert load_study(tmp_path / "study.toml").drive.motors[0].name == "4AM80A2"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[parameters]\nrod = 1\nrod = 2\n", "rod = 2\nThis name is given twice"),
        ("[links.ram]\n[links.ram]\n", "[links.ram]\nThis name is given twice"),
        ("length = 120 mm\n", "in quotes"),
        ("length = 1,5\n", "decimal point"),
        ("title = “Press”\n", "plain quotes"),
        ('table = "C:\\data\\load.csv"\n', "single quotes"),
        pytest.param("a = " + "[" * 5000, "nested", id="brackets"),
        pytest.param("a." * 50_000 + "a = 1", "nested", id="dots"),
        pytest.param("#" * 9_000_000, "limit of 8 MB", id="size"),
        ("", "there is no machine"),
    ],
)
def test_files_that_are_no_study(cli, tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    run = cli("analyze", "study.toml")
    assert run.status == 2 and message in run.err


@pytest.mark.slow
def test_a_study_with_a_long_table_inline_is_read_back(tmp_path):
    angles = np.linspace(0, 2 * math.pi, 200_000)
    table = {"angle [rad]": angles.tolist(), "torque [N m]": np.sin(angles).tolist()}
    columns = "".join(f'"{name}" = {values}\n' for name, values in table.items())
    path = tmp_path / "long.toml"
    path.write_text(f'[reduced]\nspeed = "30 rpm"\n[reduced.table]\n{columns}')
    assert path.stat().st_size > 8e6
    assert load_study(path).document["reduced"]["table"] == table


@pytest.mark.parametrize(
    "template",
    [
        "a = {0}\n[[b]]\nc = {{ d = [{0}, {0}] }}",
        'a = """{0}"""',
        "a = '{0}'",
        "# a = {0}\nb = {0}",
        'a = "\\u0000list 0"\nb = {0}',
    ],
)
@pytest.mark.parametrize("items", ["1, -2.5e-3, ", "+1, 2.5, "])
def test_long_lists_are_read_as_tomllib_reads_them(template, items):
    text = template.format(f"[{items * 500}]")
    assert repr(parse_toml(text)) == repr(tomllib.loads(text))


def test_a_mistake_after_a_long_list_keeps_its_line():
    with pytest.raises(tomllib.TOMLDecodeError, match="line 3003"):
        parse_toml("a = [\n" + "1,\n" * 3000 + "]\nb = ?")

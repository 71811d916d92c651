# ruff: noqa: RUF001
"""One motor as makers list it, and figures that no motor has."""

import math

import pytest

from cranksweep import CranksweepWarning, InputError
from cranksweep._study.catalogue.motors import Catalogue
from cranksweep._study.load import load_study

pytestmark = pytest.mark.filterwarnings("error")

RPM = math.pi / 30
TORQUE = 750 / (1400 * RPM)
KX_80 = [TORQUE, 1400 * RPM, 1500 * RPM, 1.8, 1.6, 0.002]
PLAIN = "name,power [kW],rated_speed [rpm],no_load_speed [rpm]"
ROW = "KX-80,0.75,1400,1500"
REDUCED = {"table": {"angle [deg]": [0, 360], "torque [N m]": [1, 1]}, "speed": "60 rpm"}


def figures(motor):
    names = "rated_torque", "rated_speed", "no_load_speed", "breakdown", "starting", "inertia"
    return [getattr(motor, name).evaluate({}) for name in names]


@pytest.fixture
def read(tmp_path):
    def write_and_read(text):
        (tmp_path / "m.csv").write_text(text, encoding="utf-8")
        return Catalogue("m.csv", tmp_path, None)

    return write_and_read


@pytest.mark.parametrize(
    "text",
    [
        "Motor type,Product code,Output kW,Poles,Speed r/min,Is/In,Tl/Tn,Tb/Tn,"
        "Moment of inertia J = 1/4 GD2 kgm2,Weight kg\nKX-80,x1,0.75,4,1400,6.1,1.6,1.8,0.002,11",
        "Catalog No.,HP,kW,Poles,Full Load RPM,Locked Rotor Torque (% FLT),Pull-up Torque (%),"
        "Breakdown Torque %,Locked Rotor Amps,WK2 (lb-ft²)\n"
        "KX-80,1,0.75,4,1400,160,140,180,12,0.0474607",
        "Typ;Nennleistung;Polzahl;Nenndrehzahl;IA/IN;MA/MN;MK/MN;J\n;kW;;min-1;;;;kgcm²\n"
        "KX-80;0,75;4;1.400;5,5;1,6;1,8;20",
        "Тип;Мощность, кВт;Синхронная частота, об/мин;Частота вращения, об/мин;Мп/Мн;Ммакс/Мн;"
        "Маховой момент, кгс·м²\nKX-80;0,75;1500;1400;1,6;1,8;0,008",
        "Model,P [W],Frequency [Hz],Pole,nN [rpm],Rated torque [Nm],Starting torque [Nm],"
        "Max. torque [Nm],GD² [kg m2]\nKX-80,750,50,4,1400,5.1,8.18511,9.20825,0.008",
        "Type,Output,Poles,Speed,Torque,,Rotor inertia\n,kW,,rpm,Ts/Tn,Tmax/Tn,kg m2\n"
        'KX-80,0.75,4,"1,400",1.6,1.8,0.002',
        f'{PLAIN},breakdown,starting,inertia [g m2]\nKX-80,0.75,"1,400","1,500",180%,160%,2',
        f"{PLAIN},Pull-out torque [p.u.],Tst/Tn,Starting current ratio,Jm [kg m2],"
        f"Load inertia [kg m2]\n{ROW},1.8,1.6,5.5,0.002,0.3",
        f"{PLAIN},Tn [Nm],Tmax [Nm],Ts [Nm],Tmax [°C],J [10^-3 kg m2]\n"
        f"{ROW},5.1,9.20825,8.18511,155,2",
        f"{PLAIN},Mk/Mn,Ms/Mn,Ma/Mn,Inertia (4J) [kg m2]\n{ROW},1.8,1.4,1.6,0.008",
        f"{PLAIN},Cm/Cn,Cd/Cn,PD2 [kgm2]\n{ROW},1.8,1.6,0.008",
        f"{PLAIN},Pull out,Locked rotor,J [kgf m2]\n{ROW},1.8,1.6,0.002",
        "Model,kW,RPM,Poles,Frequency,Breakdown torque (lb-ft),Locked rotor torque (lb-ft),"
        "WR2 (lb-ft²)\nKX-80,0.75,1400,4,50,6.791657,6.037029,0.0474607",
    ],
)
def test_makers_headers(read, tmp_path, text):
    assert figures(read(text).find("KX-80")) == pytest.approx(KX_80, rel=1e-6)
    drive = {"motor": "KX-80", "catalogue": tmp_path / "m.csv"}
    stored = load_study({"reduced": REDUCED, "drive": drive}).document
    assert figures(load_study(stored).drive.motors[0]) == pytest.approx(KX_80, rel=1e-6)


def test_the_poles_and_the_speed_tell_the_mains(read):
    catalogue = read("name,power [kW],poles,speed [rpm]\na,1,2,2850\nb,1,2,3450\nc,1,6,1140")
    speeds = [motor.no_load_speed.evaluate({}) / RPM for motor in catalogue.motors.values()]
    assert speeds == pytest.approx([3000, 3600, 1200])
    assert "50 or 60 Hz" in catalogue.table.notes[0]


def test_a_speed_whose_point_parts_thousands_among_decimal_points(read):
    with pytest.warns(CranksweepWarning, match="1.[45]00 is read as 1[45]00"):
        motor = read(f"{PLAIN}\nKX-80,0.75,1.400,1.500").find("KX-80")
    assert figures(motor)[:3] == pytest.approx(KX_80[:3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{PLAIN},breakdown\n{ROW},9.2", "a breakdown over 6 times"),
        (f"{PLAIN},starting\n{ROW},8.2", "a starting over 6 times"),
        (f"{PLAIN},inertia [kg m2]\n{ROW},20", "an inertia over 30 times off"),
        (f"{PLAIN}\nKX-80,0.75,1400,3000", "a slip of over 30 %"),
        (f"{PLAIN}\nKX-80,0.75,1.4,1.5", "a speed outside"),
        (f"{PLAIN.replace('kW', 'W')}\n{ROW}", "a power outside"),
        (f"{PLAIN},Coppia massima\n{ROW},1.8", "If the column 'Coppia massima' is that"),
        (f"{PLAIN},Breakdown torque (per FLT)\n{ROW},1.8", "is not used. If it is the 'breakdown'"),
        (f"{PLAIN},brakedown\n{ROW},5", "'brakedown' is not used"),
        (f"{PLAIN},Coppia massima [Nm]\n{ROW},9.2", "no breakdown torque, so no motor"),
        (f"{PLAIN},breakdown,Par de arranque\n{ROW},1.8,1.6", "no starting torque, so twice"),
        (f"{PLAIN},starting [%]\n{ROW},1.6", "a starting under a tenth"),
        (f"{PLAIN},Rated torque [Nm]\n{ROW},51", "that is not its power over its speed"),
        (f"{PLAIN},Inertia x1000 [kg m2]\n{ROW},2", "move the multiplier into its unit"),
        ("name,power [kW],poles,speed [rpm]\na,1,4,1150", "no-load speed is taken as 1500 rpm"),
        (f"{PLAIN},J\n{ROW},0.002", "'J' is not used. If it is the 'inertia'"),
    ],
)
def test_doubtful_figures_and_columns(read, text, message):
    with pytest.warns(CranksweepWarning, match=message):
        read(text)


def test_other_columns_raise_no_doubt(read):
    more = "price,efficiency [%],current [A],mass [kg],frame,starting method,poles,frequency"
    assert read(f"{PLAIN},{more}\n{ROW},250,82,1.9,11,112,DOL,4,50/60").find("KX-80")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{PLAIN},Starting torque\n{ROW},160", r"line 2: starting is 160 times .* add \[%\]"),
        (f"{PLAIN},Inertia J or GD2 [kg m2]\n{ROW},0.002", "may be J, or GD2"),
        ("name,power [kW],poles,speed [rpm]\na,1,2,1400", "line 2: .* neither 50 nor 60 Hz"),
        ("name,Output K W,poles,speed [rpm]\na,7.5,4,1450", "power has no unit"),
        (f"{PLAIN},Inertia [kgf m2]\n{ROW},0.008", "may be J, or GD2"),
        ("name,power [kW],poles,speed [rpm]\na,1,4,1500", "the speed must be that under load"),
        ("name,power [kW],poles,speed [rpm]\na,1,3,950", "line 2: the poles must be"),
        ("name,power [kW],speed [rpm]\na,1,950", "no column 'no_load_speed' or 'poles'"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_stored_catalogue_still_opens_with_a_figure_that_a_file_may_not_have():
    rows = dict(zip(PLAIN.split(","), [["a"], [0.75], [1400], [1500]], strict=True))
    drive = {"motor": "a", "catalogue": rows | {"breakdown": [180]}}
    with pytest.warns(CranksweepWarning, match="a breakdown over 6 times"):
        assert figures(load_study({"reduced": REDUCED, "drive": drive}).drive.motors[0])[3] == 180


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"breakdown": 180}, 'write "180 %"'),
        ({"rated_speed": "1.400 rpm", "no_load_speed": "1.500 rpm"}, "no thousands mark"),
    ],
)
def test_an_inline_motor_is_doubted_too(change, message):
    motor = {"power": "750 W", "rated_speed": "1400 rpm", "no_load_speed": "1500 rpm"} | change
    with pytest.warns(CranksweepWarning, match=message):
        load_study({"reduced": REDUCED, "drive": {"motor": motor}})

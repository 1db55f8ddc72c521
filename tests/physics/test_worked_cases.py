"""Whole stations through `npshmon calc`, against textbook figures and sums done by hand."""

import math

import pytest
from pytest import approx

from tests.station.files import calc, edited

G, FT = 9.80665, 0.3048
HEAD = '[station]\nname = "case"\natmospheric_pressure = "101325 Pa"\n'
HOT_LINE = f"""{HEAD}
[wells.tank]
level = "2 m"
level_zero = "0 m"
temperature = "60 degC"
[pipes.line]
length = "5 m"
diameter = "65 mm"
roughness = "0.045 mm"
fittings = {{ elbow_90_long = 2, gate_valve = 1 }}
[pumps.P1]
well = "tank"
suction = ["line"]
elevation = "0 m"
flow = "29.865 m3/h"
npshr = "3.2 m"
"""
# Round properties, so that every figure below can be checked in the head: one bar is 10.197 m.
SIMPLE = f"""{HEAD}
[fluids.simple]
density = "1000 kg/m3"
viscosity = "1000 cSt"
vapour_pressure = "1325 Pa"
[wells.tank]
level = "2 m"
level_zero = "0 m"
fluid = "simple"
[pumps.P1]
well = "tank"
elevation = "0 m"
"""
BAR = 1e5 / (1000 * G)
PIPE = 'suction = ["line"]\n[pipes.line]\nlength = "4 m"\ndiameter = "100 mm"\nmaterial = "steel"'
AREA = math.pi * 0.05**2
CURVE = 'npshr = { units = ["m3/h", "m"], points = [[100, 4], [200, 3], [300, 8]] }'
OVER_SPEED = 'npshr = { units = ["rpm", "m"], points = [[200, 2], [600, 4]] }'
DISPLACING = 'type = "positive-displacement"'


def figures(row, *names):
    return tuple(row[f"{name}_m"] for name in names)


def test_a_flooded_hot_line(tmp_path):
    row = calc(tmp_path, HOT_LINE)
    assert figures(row, "suction_loss", "npsha", "npsh_target") == approx((0.72, 9.72, 5.2), abs=0.006)
    assert row["state"] == "ok"


def test_the_same_line_in_heads_of_cold_water(tmp_path):
    fluid = '[fluids.x]\ndensity = "1000 kg/m3"\nviscosity = "0.474 cSt"\nvapour_pressure = "19.91 kPa"'
    text = edited(('temperature = "60 degC"', 'fluid = "x"'), fluid, text=HOT_LINE)
    assert calc(tmp_path, text)["npsha_m"] == approx(9.58, abs=0.006)


def test_a_long_lift_through_a_strainer_cavitates(tmp_path):
    changes = [('"5 m"', '"15 m"'), ("long = 2", "long = 5"), ('["line"]', '["line", "S1"]')]
    text = edited(*changes, '[strainers.S1]\ndiameter = "65 mm"\nclean_k = 8', text=HOT_LINE)
    row = calc(tmp_path, text, "tank.level=-3 m")
    assert figures(row, "suction_loss", "npsha") == approx((4.49, 0.95), abs=0.006)
    assert row["state"] == "cavitation"


@pytest.mark.parametrize(("level", "feet"), [("15 ft", 46.0), ("-20 ft", 11.0)])
def test_an_open_tank_in_us_units(tmp_path, level, feet):
    k = 2.4 * FT / (2.5**2 / (2 * G))  # a loss of 2.4 ft
    text = edited(
        ('"5 m"', '"0 m"'), ("fittings = { elbow_90_long = 2, gate_valve = 1 }", f"k = {k}"), text=HOT_LINE
    )
    row = calc(
        tmp_path,
        text,
        f"tank.level={level}",
        "tank.temperature=60 degF",
        "station.atmospheric_pressure=14.7 psia",
    )
    assert row["npsha_m"] / FT == approx(feet, abs=0.1)


def test_a_booster_from_its_gauge(tmp_path):
    text = f"""{HEAD.replace("101325 Pa", "14.7 psia")}[pumps.P1]
temperature = "68 degF"
suction_pressure = "2.4 psig"
gauge_height = "1 ft"
inlet_diameter = "1 ft"
flow = "{10 * math.pi / 4} ft3/s"
npshr = "10 ft"
"""
    row = calc(tmp_path, text)
    assert row["npsha_m"] / FT == approx(41.3, abs=0.1)
    assert (row["npsha_level_m"], row["npsha_gauge_m"]) == (None, row["npsha_m"])


@pytest.mark.parametrize(("surface", "bars"), [("saturated", 0), ("0.5 barg", 1.5), ("0.31325 bara", 0.3)])
def test_a_closed_vessel(tmp_path, surface, bars):
    closed = ("[pumps", f'surface_pressure = "{surface}"\n[pumps')
    row = calc(tmp_path, edited(closed, 'flow = "9 m3/h"\nnpshr = "1 m"', text=SIMPLE))
    assert row["npsha_m"] == approx(bars * BAR + 2, abs=0.002)


@pytest.mark.parametrize(
    ("flow", "speed", "exponent", "npshr"),
    [
        (250, 50, 2, 5.5),
        (200, 40, 2, 0.8**2 * 5.5),
        (200, 40, 1.5, 0.8**1.5 * 5.5),
        (340, 50, 2, 10),  # beyond either end it goes on rising
        (50, 50, 2, 4.5),
    ],
)
def test_a_submersible_on_its_curve(tmp_path, flow, speed, exponent, npshr):
    lines = f'flow = "{flow} m3/h"\nspeed = "{speed} Hz"\nrated_speed = "50 Hz"\nspeed_exponent = {exponent}'
    row = calc(tmp_path, edited(CURVE, lines, text=SIMPLE))
    target = max(npshr + 2, 1.3 * npshr)
    assert figures(row, "npsha", "npshr", "margin") == approx((BAR + 2, npshr, BAR + 2 - target), abs=0.002)
    assert row["state"] == ("ok" if flow < 300 else "low_margin")


def test_submergence(tmp_path):
    bell = 'flow = "0.1 m3/s"\nnpshr = "3 m"\nbell_diameter = "0.4 m"\nbell_elevation = "0.5 m"'
    froude = 0.1 / (math.pi * 0.2**2) / math.sqrt(G * 0.4)
    row = calc(tmp_path, edited(bell, text=SIMPLE))
    assert figures(row, "submergence", "submergence_required") == approx(
        (1.5, 0.4 * (1 + 2.3 * froude)), abs=0.002
    )


@pytest.mark.parametrize(
    ("more", "diameters"), [("", 40), ("fittings = { globe_valve = 1 }\nequivalent_length = true", 340)]
)
def test_a_gear_pump_on_oil_loses_what_poiseuille_says(tmp_path, more, diameters):
    pump = 'speed = "300 rpm"\nrated_speed = "600 rpm"\ndisplacement = "0.4 L"\nnpshr = "3 m"'
    row = calc(tmp_path, edited(DISPLACING, pump, PIPE, more, text=SIMPLE))
    assert row["flow_m3h"] == approx(7.2)
    assert row["suction_loss_m"] == approx(32 * 1e-3 * diameters * 0.002 / AREA / (G * 0.1), abs=0.002)
    assert row["npshr_m"] == 3  # no affinity scaling


@pytest.mark.parametrize(
    ("lines", "npshr"),
    [
        ('npshr = "0.3 bar"\nwear_allowance = "0.5 m"', 0.3 * BAR + 0.5),
        ('max_lift = "6 m"', (101_325 - 2339) / (998.2 * G) - 6),
        ('max_lift = "15 inHg"', (101_325 - 2339 - 15 * 3386.39) / (998.2 * G)),
        (f'speed = "300 rpm"\n{OVER_SPEED}', 2.5),
        (f'speed = "50 %"\nrated_speed = "800 rpm"\n{OVER_SPEED}', 3),
    ],
)
def test_each_way_to_state_a_displacement_pumps_need(tmp_path, lines, npshr):
    row = calc(tmp_path, edited(DISPLACING, 'flow = "5 m3/h"', lines, text=SIMPLE))
    assert row["npshr_m"] == approx(npshr, abs=0.003)


def test_a_triplex_loses_acceleration_head(tmp_path):
    pump = 'rated_speed = "300 rpm"\ndisplacement = "1 L"\nnpshr = "3 m"\n'
    pump += 'reciprocating = "triplex"\nliquid_factor = 1.5'
    row = calc(tmp_path, edited(DISPLACING, pump, PIPE, text=SIMPLE))
    velocity = 0.005 / AREA
    acceleration, friction = 4 * velocity * 300 * 0.066 / (1.5 * G), 32 * 1e-3 * 4 * velocity / (G * 0.01)
    assert row["acceleration_head_m"] == approx(acceleration, abs=0.002)
    assert row["npsha_m"] == approx(BAR + 2 - acceleration - friction, abs=0.003)


def test_a_strainer_in_cold_oil_follows_viscosity_times_flow(tmp_path):
    oil = ('"1000 cSt"', '{ units = ["degC", "cSt"], points = [[10, 1000], [40, 200]] }')
    strainer = (
        'suction = ["S1"]\n[strainers.S1]\ndiameter = "100 mm"\nclean_dp = "10 mbar"\nclean_flow = "4 m3/h"'
    )
    lines = 'temperature = "10 degC"\nflow = "8 m3/h"\nnpshr = "3 m"'
    text = edited(oil, DISPLACING, lines, strainer, 'clean_temperature = "40 degC"', text=SIMPLE)
    assert calc(tmp_path, text)["suction_loss_m"] == approx(0.01 * BAR * 5 * 2, abs=0.002)

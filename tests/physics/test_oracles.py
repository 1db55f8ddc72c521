"""The physics against libraries that share no code with it."""

import math
import random

import pytest
import wntr
from chemicals.iapws import iapws95_Psat, iapws95_rhol_sat
from chemicals.viscosity import mu_IAPWS
from fluids.atmosphere import ATMOSPHERE_1976
from fluids.friction import Clamond
from pytest import approx

from npshmon.hydraulics import heads, losses, water
from tests.station.files import calc


def test_water_agrees_with_chemicals():
    draw = random.Random(1)
    for kelvin in [273.16, 623.0, *(draw.uniform(273.16, 623) for _ in range(300))]:
        density = iapws95_rhol_sat(kelvin)
        assert water.density(kelvin) == approx(density, rel=0.005)
        assert water.vapour_pressure(kelvin) == approx(iapws95_Psat(kelvin), rel=0.005)
        assert water.viscosity(kelvin) == approx(mu_IAPWS(kelvin, density) / density, rel=0.005)


def test_friction_agrees_with_fluids_in_every_regime():
    draw = random.Random(2)
    for _ in range(2000):
        re, roughness = 10 ** draw.uniform(0, 8), draw.choice([0, 10 ** draw.uniform(-7, -1.3)])
        expected = 64 / re if re < 2100 else max(64 / re, Clamond(re, roughness))
        assert losses.friction_factor(re, roughness) == approx(expected, rel=0.005)


@pytest.mark.parametrize("altitude", [-400, 0, 1609, 4500])
def test_the_atmosphere_agrees_with_fluids(altitude):
    assert heads.atmospheric_pressure(altitude) == approx(ATMOSPHERE_1976(altitude).P, rel=0.001)


def _epanet_heads(folder, pipes, flows):
    network = wntr.network.WaterNetworkModel()
    with pytest.warns(UserWarning, match="roughness"):
        network.options.hydraulic.headloss = "D-W"
    network.options.hydraulic.inpfile_units = "LPS"
    network.options.hydraulic.viscosity = 1.0034e-6 / 1.0219e-6  # 20 °C, over EPANET's own 1.1e-5 ft²/s
    network.add_reservoir("well", base_head=100)
    network.add_junction("tee")
    for name, flow in flows.items():
        network.add_junction(name, base_demand=flow)
    for name, (start, end) in {"header": ("well", "tee"), "b1": ("tee", "P1"), "b2": ("tee", "P2")}.items():
        length, diameter, roughness, k = pipes[name]
        network.add_pipe(name, start, end, length, diameter, roughness, k)
    return wntr.sim.EpanetSimulator(network).run_sim(str(folder / "epanet")).node["head"].iloc[0]


@pytest.mark.parametrize("seed", range(8))
def test_a_two_pump_header_agrees_with_epanet(tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)  # EPANET leaves scratch files where it runs
    draw = random.Random(seed)
    bore = draw.uniform(0.08, 0.5)
    flows = {name: draw.uniform(0.8, 2.5) * math.pi / 4 * bore**2 for name in ("P1", "P2")}
    pipes = {
        name: (draw.uniform(3, 60), bore * size, draw.uniform(0.01e-3, 0.5e-3), draw.uniform(0.5, 4))
        for name, size in (("header", draw.uniform(1.1, 1.5)), ("b1", 1), ("b2", 1))
    }
    text = '[station]\nname = "x"\naltitude = "0 m"\n'
    text += '[wells.well]\nlevel = "100 m"\nlevel_zero = "0 m"\ntemperature = "20 degC"\n'
    for name, (length, diameter, roughness, k) in pipes.items():
        text += f'[pipes.{name}]\nlength = "{length} m"\ndiameter = "{diameter} m"\n'
        text += f'roughness = "{roughness} m"\nk = {k}\n'
    for name, flow in flows.items():
        text += f'[pumps.{name}]\nwell = "well"\nsuction = ["header", "b{name[1]}"]\nelevation = "98 m"\n'
        text += f'flow = "{flow} m3/s"\nnpshr = "3 m"\n'
    expected = _epanet_heads(tmp_path, pipes, flows)
    for name in flows:
        assert calc(tmp_path, text, pump=name)["suction_loss_m"] == approx(100 - expected[name], rel=0.02)

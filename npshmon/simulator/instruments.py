"""What the sensors make of the truth: zero and span errors, noise, spikes, start transients and rounding."""

from typing import NamedTuple

import numpy as np

from npshmon.hydraulics.heads import Floats
from npshmon.simulator.design import Design, Layout
from npshmon.simulator.suction import Conditions, Truth

SPIKES = 3e-4  # the share of samples that are wild
SPIKE_SIZE = 40  # standard deviations
RATED_HZ = 50.0
PSI, FOOT, GALLON = 6894.757293168, 0.3048, 0.003785411784


class Scale(NamedTuple):
    """SI = value × factor + offset. Kept apart from the station file's units, so that it checks them."""

    unit: str
    factor: float
    decimals: int
    offset: float = 0.0


class Instrument(NamedTuple):
    si: Scale
    us: Scale
    noise: float = 0.0  # standard deviation, in SI; for flow, as a share of the duty
    zero: float = 0.0  # the largest error, likewise
    span: float = 0.0  # the largest error, as a share of the reading
    jitter: float = 0.0  # further noise, as a share of the reading


_BARG, _PSIG = Scale("barg", 1e5, 3), Scale("psig", PSI, 2)
INSTRUMENTS = {
    "level": Instrument(Scale("m", 1, 3), Scale("ft", FOOT, 2), 0.008, 0.03, 0.003),
    "temperature": Instrument(
        Scale("degC", 1, 1, 273.15), Scale("degF", 5 / 9, 1, 459.67 * 5 / 9), 0.03, 0.1
    ),
    "surface_pressure": Instrument(_BARG, _PSIG, 100, 300, 0.002),
    "flow": Instrument(Scale("m3/h", 1 / 3600, 2), Scale("gpm", GALLON / 60, 1), 0.002, 0.002, 0.01, 0.008),
    "suction_pressure": Instrument(_BARG, _PSIG, 300, 500, 0.002),
    "speed": Instrument(Scale("Hz", 1, 1), Scale("Hz", 1, 1)),
    "running": Instrument(Scale("", 1, 0), Scale("", 1, 0)),
    "dp": Instrument(Scale("kPa", 1e3, 2), Scale("psi", PSI, 3), 40, 150, 0.005, 0.012),
}


def scale_of(design: Design, signal: str) -> Scale:
    instrument = INSTRUMENTS[signal.rpartition(".")[2]]
    return instrument.us if design.us_units else instrument.si


def signal_names(design: Design) -> list[str]:
    fitted = design.sensors | {"flow"}
    well, pump = ["level", "temperature"], ["flow", "speed", "running"]
    if "gauge" in fitted:
        fitted |= {"suction_pressure"}
    if "level" not in fitted:  # the station file then has no well
        well, pump = [], [*pump, "temperature"]
    elif design.layout is Layout.HOT_VESSEL and design.pressure is not None:
        fitted |= {"surface_pressure"}
    places = [
        (["well"], [*well, "surface_pressure"]),
        (design.strainer_names, ["dp"]),
        (design.pump_names, [*pump, "suction_pressure"]),
    ]
    return [f"{asset}.{key}" for assets, keys in places for asset in assets for key in keys if key in fitted]


def measure(design: Design, now: Conditions, truth: Truth, age: Floats) -> dict[str, Floats]:
    """Each signal in its own unit. `age` is how long each pump has been running."""
    surge = truth.running * np.exp(-age / 4)  # the column is still speeding up, and the meter lags
    true = {
        "level": now.level,
        "temperature": now.temperature,
        "surface_pressure": now.pressure,
        "flow": truth.flow * (1 - surge),
        "suction_pressure": np.maximum(truth.suction_pressure - 15e3 * surge, 2e3) - now.atmosphere,
        "speed": now.speed * RATED_HZ,
        "running": truth.running.astype(float),
        "dp": truth.dp,
    }
    readings = {}
    for stream, signal in enumerate(signal_names(design), start=100):
        asset, key = signal.split(".")
        values = true[key] if true[key].ndim == 1 else true[key][int(asset[1:]) - 1]
        size = design.flow if key == "flow" else 1.0
        sensed = _sensed(values, INSTRUMENTS[key], size, np.random.default_rng([design.seed, stream]))
        scale = scale_of(design, signal)
        readings[signal] = np.round((sensed - scale.offset) / scale.factor, scale.decimals)
    return readings


def _sensed(values: Floats, instrument: Instrument, size: float, rng: np.random.Generator) -> Floats:
    if not instrument.noise:
        return values
    zero, span, roughness = rng.uniform((-1, -1, 0.5), (1, 1, 1.5))
    noise = rng.standard_normal(len(values))
    wild = rng.random(len(values)) < SPIKES
    noise[wild] = np.sign(noise[wild]) * SPIKE_SIZE
    spread = roughness * (instrument.noise * size + instrument.jitter * np.abs(values))
    return np.asarray(values * (1 + span * instrument.span) + zero * instrument.zero * size + spread * noise)

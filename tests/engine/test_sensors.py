"""Sensors checked against each other."""

import numpy as np
import pytest

from npshmon.engine.fields import Basis
from tests.engine.rig import WEIGHT, noisy, play, readings, station, steps

ROWS = 900
CYCLE = np.arange(ROWS) % 80
LEVEL = -np.where(CYCLE < 50, CYCLE / 50, (80 - CYCLE) / 30)
FLOW = 180.0 * (CYCLE < 50)
FAULT = steps((420, 0), (480, 1))


def cycling(**more):
    return noisy(readings(ROWS, LEVEL, FLOW, **more) | readings(ROWS, LEVEL, np.roll(FLOW, 40), pump=2))


def error_of_npsha(played):
    running = (FLOW > 0) & (np.arange(ROWS) > 600)
    return np.median((played["npsha_m"] - (9.72 + LEVEL))[running])


@pytest.mark.parametrize("metres", [1.2, -1.2])
@pytest.mark.parametrize(
    ("signal", "scale", "verdict"), [("P1.suction_pressure", WEIGHT, "gauge"), ("well.level", 1, "level")]
)
def test_two_gauges_and_a_level_find_the_one_that_is_off(metres, signal, scale, verdict):
    values = cycling()
    values[signal] += FAULT * metres * scale
    played = play(station(2), values)
    assert ("P1", "estimates_disagree", "sensor_offset") in played.told()
    assert {alarm for _, alarm, _ in played.told()} == {"estimates_disagree"}
    assert error_of_npsha(played) == pytest.approx(0, abs=0.05)
    blamed = {event.message.partition("Calibrate the ")[2][:5] for event in played.results.events}
    assert blamed - {""} <= {verdict}
    assert verdict in blamed or metres < 0 or verdict == "level"  # those take a rest to tell


@pytest.mark.parametrize("metres", [1.2, -1.2])
def test_with_one_gauge_the_lower_estimate_is_used(metres):
    values = cycling()
    values["P1.suction_pressure"] += FAULT * metres * WEIGHT
    played = play(station(), values)
    assert played.told() == {("P1", "estimates_disagree", "sensor_offset")}
    assert error_of_npsha(played) == pytest.approx(min(metres, 0), abs=0.05)


def test_a_gap_that_goes_at_rest_is_a_restriction_and_outlives_the_gauge():
    values = cycling(valve_k=10 * FAULT)
    values["P1.suction_pressure"][700:] = np.nan
    played = play(station(), values)
    assert played.events("estimates_disagree") == [(427, "P1", "estimates_disagree", "raised")]
    assert ("P1", "estimates_disagree", "suction_restriction") in played.told()
    assert played["basis"][-1] == Basis.LEVEL
    assert error_of_npsha(played) == pytest.approx(-1.29, abs=0.05)


@pytest.mark.parametrize(
    ("valve_k", "offset", "cause"), [(10, 0, "suction_restriction"), (0, -1.2, "sensor_offset")]
)
def test_a_pump_that_never_stops_tells_them_apart_by_its_flow(valve_k, offset, cause):
    values = noisy(readings(ROWS, 3, 200 + 50 * np.sin(np.arange(ROWS) / 25), valve_k=valve_k * FAULT))
    values["P1.suction_pressure"] += FAULT * offset * WEIGHT
    assert play(station(), values).told() == {("P1", "estimates_disagree", cause)}


def test_a_gauge_behind_a_shut_valve_at_rest_raises_nothing():
    values = cycling()
    values["P1.suction_pressure"] += 200 * (FLOW == 0)
    assert play(station(), values).events() == []


@pytest.mark.parametrize("signal", ["P1.suction_pressure", "well.level", "S1.dp", "P1.flow"])
def test_a_frozen_signal_is_found_and_clears_when_it_moves(signal):
    values = cycling()
    values[signal][410:700] = values[signal][410]
    played = play(station(2), values)
    (raised, *_), (cleared, *_) = played.events("sensor_fault")
    assert 410 < raised < 440 and cleared == 701
    assert played.told() - {("P1", "not_monitored", None)} == {(signal, "sensor_fault", None)}


def test_a_lone_level_that_no_start_moves_is_frozen():
    values = readings(ROWS, np.round(LEVEL, 2), FLOW)
    values["well.level"][410:] = values["well.level"][410]
    assert ("well.level", "sensor_fault", None) in play(station(gauge=False), values).told()


def test_steady_or_coarse_signals_are_not_frozen():
    assert play(station(), readings(ROWS)).events() == []
    values = cycling()
    values["P1.suction_pressure"] = np.round(values["P1.suction_pressure"] / 5) * 5
    assert play(station(), values).events() == []


@pytest.mark.parametrize("signal", ["P1.suction_pressure", "well.level", "S1.dp"])
def test_monitoring_goes_on_with_one_sensor_lost_and_says_so(signal):
    values = cycling()
    values[signal][410:] = np.nan
    played = play(station(), values)
    assert played.told() == {(signal, "sensor_fault", None)}
    assert "Monitoring goes on" in played.message("sensor_fault")
    assert error_of_npsha(played) == pytest.approx(0, abs=0.05)

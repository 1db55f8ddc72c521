"""The diagnosis against the truth of random simulated stations, and its forecast on real clogging runs."""

import csv
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.figures import show
from tests.engine.trials import FOULING_LAWS, KINDS, STEPS, Marks, faulty, healthy, mark
from tests.servers import npshmon

FIRST_SEED = 3000  # no rule was made or changed on these, and the tests use others
CLOGGING = Path(__file__).parents[2] / "shared/data/clogging"
PSI = 6.894757


def run(quick):
    seeds = range(FIRST_SEED, FIRST_SEED + (5 if quick else 30))
    with ProcessPoolExecutor() as pool:
        running = {kind: pool.submit(_marks, kind, seeds) for kind in ("healthy", *KINDS)}
    marks = {kind: each.result() for kind, each in running.items()}
    quiet = marks.pop("healthy")
    show("Healthy stations, 30 days each", quiet.counts["trials"], decimals=0)
    show("  alarms", len(quiet.faults), most=0, decimals=0)
    counts = sum((each.counts for each in marks.values()), Marks().counts)
    show("Stations with a fault", counts["trials"], decimals=0)
    show("  alarms due", counts["due"], decimals=0)
    show("  missed", counts["missed"], most=0, decimals=0)
    show("  false or repeated", counts["false"] + counts["repeated"], decimals=0)
    show("  cause right", 100 - 100 * counts["wrong cause"] / counts["causes"], "%", least=95)
    errors = np.concatenate([each.npsha_errors for each in marks.values()])
    show("  NPSHa error, 90th percentile", np.percentile(errors, 90), "m", most=0.2, decimals=2)
    for law in FOULING_LAWS:
        _show_forecast(f"{law}, 48 to 12 h ahead", marks[law].forecast_errors, marks[law].covered)
    for kind, each in {"healthy": quiet, **marks}.items():
        for fault in each.faults[:3]:
            print(f"    {kind}: {fault}")
    if CLOGGING.exists():
        _clogging(sorted(CLOGGING.glob("*/history.csv"))[:: 6 if quick else 1])


def _marks(kind, seeds):
    marks = Marks()
    for seed in seeds:
        step = STEPS[seed % len(STEPS)]
        trial = healthy(seed, step, 30) if kind == "healthy" else faulty(kind, seed, step)
        if trial:
            mark(trial, marks)
    return marks


def _show_forecast(what, errors, covered):
    show(f"Forecast, {what}: median error", 100 * np.median(errors), "%", decimals=0)
    show("  within the 80% interval", 100 * np.mean(covered), "%", decimals=0)


def _clogging(histories):
    """The rows are a minute apart. The truth is when the DP's centred half-hour median reaches 20 psi."""
    errors, covered = {}, {}
    for history in histories:
        with tempfile.TemporaryDirectory() as out:
            npshmon("replay", CLOGGING / "station.toml", history, "--out", out, check=True)
            with (Path(out) / "strainers.csv").open() as file:
                rows = list(csv.DictReader(file))
        dp = np.array([float(row["dp_kpa"] or "nan") for row in rows])
        medians = np.nanmedian(np.lib.stride_tricks.sliding_window_view(dp, 31), axis=1)
        due = int(np.argmax(medians >= 20 * PSI)) + 15
        for hours in (24, 12, 6, 3, 1):
            row = rows[due - 60 * hours]
            said, low, high = (float(row[f"hours_to_clean{end}"] or "nan") for end in ("", "_low", "_high"))
            errors.setdefault(hours, []).append(1.0 if np.isnan(said) else abs(said - hours) / hours)
            covered.setdefault(hours, []).append(low <= hours <= high)
    for hours in errors:
        _show_forecast(f"{len(histories)} real clogging runs, {hours} h ahead", errors[hours], covered[hours])

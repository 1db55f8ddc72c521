"""The diagnosis on random simulated stations, and on the reference data where it is at hand."""

import shlex
import subprocess
import sys

import numpy as np
import pytest

from tests.engine.trials import KINDS, Marks, faulty, healthy, mark
from tests.servers import NPSHMON


@pytest.mark.parametrize(
    ("seed", "step"), [(100 + n, step) for n, step in enumerate([60, 60, 60, 120, 300, 900] * 2)]
)
def test_thirty_healthy_days_raise_nothing(seed, step):
    assert mark(healthy(seed, step, 30)).faults == []


@pytest.mark.parametrize("kind", KINDS)
def test_each_fault_is_found_and_named(kind):
    marks = Marks()
    steps = [10, 60, 300, 900] + [1] * (kind in ("low_level", "gauge_frozen"))
    for trial in filter(None, (faulty(kind, 200 + n, step) for n, step in enumerate(steps))):
        mark(trial, marks)
    assert marks.counts["due"] and marks.faults == []
    assert np.percentile(marks.npsha_errors, 75) < 0.2


@pytest.mark.parametrize("folder", ["scenarios", "data"])
def test_the_reference_cases_pass(shared, folder):
    score = [sys.executable, shared / "score.py", "--command", shlex.join(NPSHMON), shared / folder]
    done = subprocess.run(score, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr

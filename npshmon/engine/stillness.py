"""For how long each signal has read exactly the same, and how it used to behave."""

from typing import NamedTuple

import numpy as np

from npshmon.engine.readings import Flags
from npshmon.engine.series import Held, Memory, Previous, Running
from npshmon.hydraulics.heads import Floats


class Still(NamedTuple):
    known: Flags
    changed: Flags
    rows: Floats  # since it last changed
    running_rows: Floats
    seconds: Floats
    changes: Floats  # ever
    resolution: Floats  # its smallest step
    overdue: Flags  # still for ten times its usual spell
    turns: Floats  # changes of direction while a pump ran
    turn_share: Floats  # of those rows


class Stillness:
    def __init__(self, count: int) -> None:
        self._value, self._value_before = Held(count), Previous(count)
        self._step, self._step_before = Held(count), Previous(count)
        self._resolution = Running(count, np.nan, np.fmin)
        self._changes, self._turns, self._rows, self._running_rows = (Running(count) for _ in range(4))
        self._rows_then, self._running_rows_then = (Running(count, 0.0, np.maximum) for _ in range(2))
        self._clock_then = Running(count, np.nan, np.fmax)
        self.memory: dict[str, Memory] = {
            "value": self._value,
            "value_before": self._value_before,
            "resolution": self._resolution,
            "changes": self._changes,
            "turns": self._turns,
            "rows": self._rows,
            "rows_at_change": self._rows_then,
            "running_rows": self._running_rows,
            "running_rows_at_change": self._running_rows_then,
        }

    def __call__(self, values: Floats, running: Flags, clock: Floats) -> Still:
        known = ~np.isnan(values)
        value = self._value(known, values)
        step = value - self._value_before(value)
        size = np.abs(step)
        changed = size > 0
        last_step = self._step(changed, step)
        turns = self._turns(running & (last_step * self._step_before(last_step) < 0))
        changes, rows, running_rows = (
            self._changes(changed),
            self._rows(known),
            self._running_rows(known & running),
        )
        rows_then = self._rows_then(changed * rows)
        running_rows_then = self._running_rows_then(changed * running_rows)
        unstarted = np.isnan(self._clock_then.last) & (clock == clock[0])
        return Still(
            known=known,
            changed=changed,
            rows=rows - rows_then,
            running_rows=running_rows - running_rows_then,
            seconds=clock - self._clock_then(np.where(changed | unstarted, clock, np.nan)),
            changes=changes,
            resolution=self._resolution(np.where(changed, size, np.nan)),
            overdue=(rows - rows_then) * np.maximum(changes, 1) > 10 * rows_then,
            turns=turns,
            turn_share=turns / np.maximum(running_rows_then, 1),
        )

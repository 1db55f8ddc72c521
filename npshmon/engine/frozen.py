"""Finds a level, pressure, flow or DP that holds still while physics says that it must move.

A reading that stays exactly the same is frozen, until it next changes, once any of these holds:
- its witness, the value that the other sensors imply, has moved by more than it could fail to show;
- it has always jittered while a pump ran, and has stopped doing so;
- pumps have started again and again, as used to move it.
Temperatures, speeds and run signals are never judged: steady is normal for them.
"""

import numpy as np

from npshmon.engine.measured import Measured
from npshmon.engine.plant import Plant
from npshmon.engine.readings import Flags
from npshmon.engine.series import Held, Lasting, Memory, RecentMedian, Running
from npshmon.engine.stillness import Still, Stillness
from npshmon.engine.witnesses import Witnesses
from npshmon.hydraulics.heads import Floats

# The witness is pinned only after this long, since the sensors behind it may report later than this one.
_SETTLE_ROWS, _SETTLE_SECONDS, _MOVED_SECONDS = 4, 90.0, 60.0
# Noise turns on two rows in three. If it turns on half, 45 equal rows are far beyond chance.
_NOISY_SHARE, _NOISY_ROWS, _NOISY_SECONDS = 0.5, 45, 600.0
_EVIDENCE = 30  # changes that must have been seen, or missed


class Frozen:
    def __init__(self, plant: Plant) -> None:
        self._witnesses = Witnesses(plant)
        self.signals = self._witnesses.signals
        count = len(self.signals)
        self._stillness = Stillness(count)
        self._witness, self._pinned, self._moved = RecentMedian(count), Held(count), Lasting(count)
        self._starts, self._starts_then = Running(count), Running(count, 0.0, np.maximum)
        self._frozen = Held(count, False)
        self.memory: dict[str, Memory] = self._stillness.memory | {
            "frozen": self._frozen,
            "starts": self._starts,
            "starts_at_change": self._starts_then,
        }

    def __call__(self, inputs: Floats, measured: Measured, clock: Floats) -> Flags:
        """Which of `signals` are frozen."""
        evidence = self._witnesses(inputs, measured)
        still = self._stillness(inputs[:, self.signals], evidence.running, clock)
        moved = self._witness_moved(evidence.witness, evidence.floor, still, clock)
        caught = (
            still.known & still.overdue & (moved | _noise_gone(still) | self._slept(evidence.starts, still))
        )
        return self._frozen(caught | still.changed, caught) & still.known

    def _witness_moved(self, witness: Floats, floor: Floats, still: Still, clock: Floats) -> Flags:
        witness = self._witness(witness)
        settling = (still.rows <= _SETTLE_ROWS) | (still.seconds <= _SETTLE_SECONDS)
        # A signal that has never changed may just be coarse.
        least = np.maximum(floor, 4 * np.where(still.changes > 0, still.resolution, floor))
        moved = np.abs(witness - self._pinned(settling, witness)) > least
        # A level that hardly ever moved, beside a gauge that does, is most likely just a steady level.
        moved &= ~(self._witnesses.is_level & (still.changes < _EVIDENCE))
        return self._moved(moved, clock) >= _MOVED_SECONDS

    def _slept(self, started: Floats, still: Still) -> Flags:
        starts = self._starts(started)
        before = self._starts_then(still.changed * starts)
        missed_changes = (starts - before) * still.changes / np.maximum(before, 1)
        return (
            (before >= 3)
            & (starts - before >= 2)
            & (missed_changes >= _EVIDENCE)
            & (still.running_rows >= 10)
        )


def _noise_gone(still: Still) -> Flags:
    noisy = (still.turns >= _EVIDENCE) & (still.turn_share >= _NOISY_SHARE)
    return noisy & (still.running_rows >= _NOISY_ROWS) & (still.seconds >= _NOISY_SECONDS)

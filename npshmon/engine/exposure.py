"""Running hours in each state."""

import numpy as np

from npshmon.engine.fields import State
from npshmon.engine.readings import Codes
from npshmon.engine.series import Memory, Previous, Running
from npshmon.hydraulics.heads import Floats

_LONGEST_STEP = 3600.0  # a longer gap between rows is time that nobody watched
_STATES = (State.OK, State.LOW_MARGIN, State.CAVITATION, State.UNKNOWN)


class Exposure:
    def __init__(self, pumps: int) -> None:
        self._clock = Previous(1)
        self._hours = {f"hours_{state.name.lower()}": (state.value, Running(pumps)) for state in _STATES}
        self.memory: dict[str, Memory] = {name: total for name, (_, total) in self._hours.items()}

    def __call__(self, state: Codes, clock: Floats) -> dict[str, Floats]:
        step = clock - self._clock(clock)
        hours = np.where(step <= _LONGEST_STEP, step / 3600, 0.0)
        return {name: total((state == code) * hours) for name, (code, total) in self._hours.items()}

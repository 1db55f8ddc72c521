"""Readings set aside in a scratch file, so that memory needs to hold only one signal at a time."""

from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from npshmon.history.cells.stamps import Micros


class Spilled:
    """An array that grows piece by piece, in a file that it shares with others."""

    def __init__(self, file: IO[bytes], dtype: DTypeLike) -> None:
        self._file, self._dtype = file, np.dtype(dtype)
        self._pieces: list[tuple[int, int]] = []  # where in the file, and how many items
        self.size = 0

    def add(self, piece: NDArray[Any]) -> None:
        self._pieces.append((self._file.seek(0, 2), len(piece)))
        self._file.write(np.ascontiguousarray(piece, self._dtype).data)
        self.size += len(piece)

    def read(self, start: int = 0, stop: int | None = None) -> NDArray[Any]:
        stop = self.size if stop is None else min(stop, self.size)
        array, first = np.empty(stop - start, self._dtype), 0
        for offset, length in self._pieces:
            low, high = max(start, first), min(stop, first + length)
            if low < high:
                self._file.seek(offset + (low - first) * self._dtype.itemsize)
                data = self._file.read((high - low) * self._dtype.itemsize)
                array[low - start : high - start] = np.frombuffer(data, self._dtype)
            first += length
        return array


@dataclass(eq=False)
class Track:
    """Rows that share their stamps, in file order: a wide grid, or one tag of a long one."""

    name: str
    times: Spilled
    values: dict[int, Spilled]  # by signal
    qualities: dict[int, Spilled]
    stops: list[Micros] = field(default_factory=list)  # when its logger was switched off

    @classmethod
    def empty(cls, name: str, signals: list[int], file: IO[bytes]) -> "Track":
        values = {signal: Spilled(file, np.float64) for signal in signals}
        return cls(
            name, Spilled(file, np.int64), values, {signal: Spilled(file, np.uint8) for signal in signals}
        )

    def restamp(self, times: Micros, file: IO[bytes]) -> None:
        self.times = Spilled(file, np.int64)
        self.times.add(times)

"""Keeping the process small, and full collections out of the cycle."""

import ctypes
import gc
import resource
from contextlib import suppress
from pathlib import Path


def settle() -> None:
    """After a start or a reload: free what it left behind, and spare the collector what will stay."""
    gc.unfreeze()
    gc.collect()
    gc.freeze()
    with suppress(AttributeError):  # only glibc has it, and only glibc holds on to so much
        ctypes.CDLL(None).malloc_trim(0)


def resident_bytes() -> float:
    try:
        return float(int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize())
    except OSError:
        return float("nan")

"""The soak, for a million cycles."""

from benchmarks.soak import soak


def run(quick):
    soak(100_000 if quick else 1_000_000)

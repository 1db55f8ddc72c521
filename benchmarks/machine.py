"""What Linux says of this machine and of a process on it. A megabyte is a million bytes."""

import os
import platform
import time
from pathlib import Path

from npshmon import __version__

MB = 1e6


def _table(path):
    pairs = (line.partition(":") for line in Path(path).read_text().splitlines())
    return {key.strip(): value.strip() for key, _, value in pairs}


def _megabytes(path, key):
    return int(_table(path)[key].split()[0]) * 1024 / MB


def describe():
    processor = _table("/proc/cpuinfo").get("model name", "an unnamed processor")
    return (
        f"npshmon {__version__}, Python {platform.python_version()}, Linux on {platform.machine()}; "
        f"{processor}, {os.cpu_count()} cores, {_megabytes('/proc/meminfo', 'MemTotal') / 1000:.0f} GB"
    )


def cpu_seconds(pid):
    """User and system time of all its threads. This is clock_getcpuclockid, which Python lacks."""
    return time.clock_gettime(~pid << 3 | 2)


def cpu_percent(seconds, *pids):
    """Of one core, for each process, over the same seconds to come."""
    before, began = [cpu_seconds(pid) for pid in pids], time.monotonic()
    time.sleep(seconds)
    elapsed = time.monotonic() - began
    return [100 * (cpu_seconds(pid) - start) / elapsed for pid, start in zip(pids, before, strict=True)]


def resident_mb(pid):
    return _megabytes(f"/proc/{pid}/status", "VmRSS")


def peak_mb(pid):
    return _megabytes(f"/proc/{pid}/status", "VmHWM")


def disk_bytes(pid):
    """What it has caused to go to the block device, in whole pages."""
    return int(_table(f"/proc/{pid}/io")["write_bytes"])

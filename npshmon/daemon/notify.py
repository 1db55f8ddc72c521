"""systemd's notification protocol, sd_notify(3). Without NOTIFY_SOCKET nothing is sent."""

import contextlib
import os
import socket
import time

from npshmon.daemon.logs import one_line


def _send(*assignments: str) -> None:
    address = os.environ.get("NOTIFY_SOCKET", "")
    if not address.startswith(("/", "@")):
        return
    # A manager that does not listen must neither stop nor stall the cycle.
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.setblocking(False)
        manager.sendto("\n".join(assignments).encode(), "\0" + address[1:] if address[0] == "@" else address)


def ready(text: str) -> None:
    _send("READY=1", f"STATUS={one_line(text)}")


def status(text: str) -> None:
    _send(f"STATUS={one_line(text)}")


def reloading() -> None:
    _send("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")


def stopping() -> None:
    _send("STOPPING=1")


def feed_watchdog() -> None:
    _send("WATCHDOG=1")


def watchdog_timeout() -> float | None:
    """WatchdogSec, where it is set for this process."""
    microseconds, mine = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    if not microseconds.isdecimal() or os.environ.get("WATCHDOG_PID", mine) != mine:
        return None
    return int(microseconds) / 1e6 or None

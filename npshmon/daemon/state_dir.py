"""Where the daemon keeps its state unless it is told."""

import os
from pathlib import Path

SERVICE_STATE = Path("/var/lib/npshmon")


def default_state_dir() -> Path:
    """The first of: $NPSHMON_STATE_DIR, systemd's state directory, the service's, this user's own."""
    if chosen := os.environ.get("NPSHMON_STATE_DIR"):
        return Path(chosen)
    if given := os.environ.get("STATE_DIRECTORY"):
        return Path(given.split(":")[0])
    if os.access(SERVICE_STATE, os.W_OK | os.X_OK):
        return SERVICE_STATE
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "npshmon"

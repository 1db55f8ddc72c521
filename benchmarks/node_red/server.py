"""Node-RED, installed from npm into the user's cache on first use."""

import json
import os
import subprocess
from pathlib import Path

from tests.servers import Server, program

PACKAGES = ("node-red@4.1.18", "node-red-contrib-modbus@5.23.3", "node-red-contrib-influxdb@0.7.0")


def _installed():
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "npshmon-bench"
    folder = cache / "+".join(PACKAGES)
    if not (folder / "done").exists():
        folder.mkdir(parents=True, exist_ok=True)
        options = ["--ignore-scripts", "--no-audit", "--no-fund", "--no-package-lock", "--loglevel=error"]
        subprocess.run([program("npm"), "install", "--prefix", folder, *options, *PACKAGES], check=True)
        (folder / "done").touch()
    return folder / "node_modules"


class NodeRed(Server):
    def __init__(self, folder, flow):
        super().__init__(folder)
        settings = {
            "uiHost": "127.0.0.1",
            "uiPort": self.port,
            "flowFile": "flows.json",
            "credentialSecret": False,
            "telemetry": {"enabled": False, "updateNotification": False},
        }
        (folder / "settings.js").write_text(f"module.exports = {json.dumps(settings)}")
        (folder / "flows.json").write_text(json.dumps(flow))

    def command(self):
        script = _installed() / "node-red" / "red.js"
        return [program("node"), script, "--no-telemetry", "--userDir", self.folder]

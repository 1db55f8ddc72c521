"""Writes the dashboards and the alert rules: python deploy/grafana/source/generate.py [FOLDER]"""

import json
import sys
from pathlib import Path

from alerts import alerts
from fleet import fleet
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from station import station


def main(folder: Path) -> None:
    files = {
        "dashboards/fleet.json": fleet().build(),
        "dashboards/station.json": station().build(),
        "provisioning/alerting/npshmon.json": alerts(),
    }
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        text = json.dumps(content, cls=JSONEncoder, indent=1, sort_keys=True, ensure_ascii=False)
        (folder / name).write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1])

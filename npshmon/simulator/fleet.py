"""Many healthy stations of four pumps, live, for benchmarks."""

from collections.abc import Mapping
from dataclasses import replace

from npshmon.simulator.design import SENSORS
from npshmon.simulator.duty import DAY
from npshmon.simulator.live import LivePlant
from npshmon.simulator.plant import simulate
from npshmon.simulator.server import LOOPBACK
from npshmon.simulator.station_file import Keys, station_text
from npshmon.simulator.stations import random_design


class Fleet(LivePlant):
    def __init__(self, stations: int, port: int = 0, host: str = LOOPBACK) -> None:
        self.design = random_design(
            0,
            layout="dry_well",
            pumps=4,
            margin=1.5,
            sensors=SENSORS - {"running"},
            continuous=True,
            assist=True,
            shared_strainer=False,
            clean_k_given=True,
            us_units=False,
        )
        super().__init__(simulate(self.design, DAY, step=1.0).readings, 1.0, port, host, stations)

    def station_texts(self, more: Mapping[str, Keys] | None = None) -> dict[str, str]:
        """Each station's file by its name, once the fleet is started. `more` is as for `station_text`."""
        plcs = {f"station{number:03}": plc for number, plc in enumerate(self.plcs, start=1)}
        return {name: station_text(replace(self.design, name=name), plc, more) for name, plc in plcs.items()}

"""Serve the demo's plant, or a fleet of healthy stations, until stopped."""

import argparse
import asyncio
import signal
import sys
from pathlib import Path

from npshmon.errors import RunError
from npshmon.simulator.demo import DESIGN, DemoPlant
from npshmon.simulator.fleet import Fleet
from npshmon.simulator.server import LOOPBACK

LAST_PORT = 65535


async def serve(plant: DemoPlant | Fleet, out: Path | None) -> None:
    stopped = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stopped.set)
    try:
        await plant.start()
        texts = plant.station_texts() if isinstance(plant, Fleet) else {DESIGN.name: plant.station_text()}
        if out:
            out.mkdir(parents=True, exist_ok=True)
            for name, text in texts.items():
                (out / f"{name}.toml").write_text(text, encoding="utf-8")
        print(f"Serving {len(texts)} station(s) from {plant.plcs[0].host}:{plant.plcs[0].port}", flush=True)
        await stopped.wait()
    finally:
        await plant.stop()


def main() -> None:
    parser = argparse.ArgumentParser("python -m npshmon.simulator", description=__doc__)
    parser.add_argument("--host", default=LOOPBACK, help="the address to listen on (default: %(default)s)")
    parser.add_argument("--port", type=int, default=5020, help="the first port; 0 takes free ones")
    parser.add_argument("--stations", type=int, help="serve this many stations of four pumps, a port each")
    parser.add_argument("--out", type=Path, help="a folder to write the station files to")
    options = parser.parse_args()
    if options.stations is not None and options.stations < 1:
        parser.error("--stations must be 1 or more")
    if not 0 <= options.port <= LAST_PORT + 1 - (options.stations or 1):
        parser.error(f"every port must be from 0 to {LAST_PORT}")
    where = (options.port, options.host)
    try:
        asyncio.run(
            serve(Fleet(options.stations, *where) if options.stations else DemoPlant(*where), options.out)
        )
    except (RunError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()

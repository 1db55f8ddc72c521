"""`npshmon`, saving what it has learned at a steady pace: python -m benchmarks.settled SECONDS run STATION.

For its first twenty minutes a daemon saves more often, which a short run would mistake for its usual cost.
"""

import math
import os
import sys

from npshmon.cli.main import main

if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # `main` would set it too late
    from npshmon.daemon import daemon

    daemon.SAVE_STATE, daemon._FIRST_SAVE = float(sys.argv.pop(1)), math.inf
    main()

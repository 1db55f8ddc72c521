"""The engine's answer for a station whose inputs are fixed, as `calc` wants it.

In service, a strainer without a DP is blamed for any gap between level and gauge. Here it is taken as clean
instead, so that the two estimates stay independent and a person can compare them.
"""

from dataclasses import replace

from npshmon.engine.point import operating_point
from npshmon.engine.results import Snapshot
from npshmon.hydraulics.heads import G
from npshmon.station.fluids import properties_of
from npshmon.station.layout import pumps_through
from npshmon.station.model import Constant, Station
from npshmon.station.whatif import has_fixed_dp, with_strainers, without_gauges


def design_point(station: Station) -> Snapshot:
    blind = [name for name, strainer in station.strainers.items() if not has_fixed_dp(strainer)]
    if not blind or not any(isinstance(pump.suction_pressure, Constant) for pump in station.pumps.values()):
        return operating_point(station, {})
    rows = operating_point(without_gauges(station), {}).strainers
    clean = {name: rows[name] for name in blind if rows[name]["head_loss_m"] is not None}
    strainers = dict(station.strainers)
    for name, row in clean.items():
        density, _, _ = properties_of(pumps_through(name, station.pumps.values())[0])
        strainers[name] = replace(strainers[name], dp=Constant(row["head_loss_m"] * density * G))
    snapshot = operating_point(with_strainers(station, strainers), {})
    return replace(snapshot, strainers={**snapshot.strainers, **clean})

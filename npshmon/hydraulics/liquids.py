"""A liquid's properties from a few points over temperature, each interpolated as it really varies.

One point is a constant. Beyond its points a property goes on along the law of the nearest two.
"""

from collections.abc import Sequence

import numpy as np

from npshmon.hydraulics.heads import Floats, Values

Points = Sequence[tuple[float, float]]  # (K, value), by rising temperature


def _along(x: Values, xs: Floats, ys: Floats) -> Floats:
    if len(xs) == 1:
        return np.asarray(ys[0] + 0 * x)
    i = np.clip(np.searchsorted(xs, x) - 1, 0, len(xs) - 2)
    return np.asarray(ys[i] + (x - xs[i]) * (ys[i + 1] - ys[i]) / (xs[i + 1] - xs[i]))


def density(temperature: Values, points: Points) -> Floats:
    """Linear in T, in kg/m³.

    >>> float(density(300.0, [(280.0, 900.0), (320.0, 880.0)]))
    890.0
    """
    kelvin, values = np.array(points).T
    return _along(temperature, kelvin, values)


def viscosity(temperature: Values, points: Points) -> Floats:
    """ln ln(ν + 0.7) is linear in ln T, with ν in cSt (Walther, as in ASTM D341). In and out in m²/s.

    That form fails for thin liquids, so under 2 cSt ln ν is linear in 1/T instead (Andrade).

    >>> round(float(viscosity(333.15, [(313.15, 46e-6), (373.15, 6.8e-6)])) * 1e6)
    21
    """
    kelvin, values = np.array(points).T
    if values.min() < 2e-6:
        return np.exp(_along(-1 / temperature, -1 / kelvin, np.log(values)))
    walther = _along(np.log(temperature), np.log(kelvin), np.log(np.log(values * 1e6 + 0.7)))
    return np.asarray((np.exp(np.exp(np.minimum(walther, 3.5))) - 0.7) * 1e-6)


def vapour_pressure(temperature: Values, points: Points) -> Floats:
    """ln p is linear in 1/T (Clausius-Clapeyron), in Pa.

    >>> round(float(vapour_pressure(333.15, [(323.15, 12_352.0), (343.15, 31_201.0)])), -2)
    19900.0
    """
    kelvin, values = np.array(points).T
    return np.exp(_along(-1 / temperature, -1 / kelvin, np.log(np.maximum(values, 1e-9))))

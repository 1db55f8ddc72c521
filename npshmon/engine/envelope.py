"""The safe envelope: the lowest level, the highest flow, and the margin that a start would have."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from npshmon.engine.fouling import Strainers
from npshmon.engine.margin import Margin
from npshmon.engine.measured import Measured, Measurer
from npshmon.engine.plant import Plant
from npshmon.engine.readings import Indices
from npshmon.engine.requirement import Requirements, Scaling
from npshmon.engine.suction import Resistance
from npshmon.hydraulics.heads import Floats, required_submergence


class Envelope(NamedTuple):
    min_level: Floats
    max_flow: Floats
    start_margin: Floats
    submergence: Floats
    submergence_required: Floats


class _Parabola(NamedTuple):
    """Head lost at a pump's own flow q, with the other pumps as they are."""

    c0: Floats
    c1: Floats
    c2: Floats

    def at(self, q: Floats) -> Floats:
        return self.c0 + (self.c1 + self.c2 * q) * q


def _parabola(line: Sequence[Resistance], c2: Floats) -> _Parabola:
    c0 = c1 = np.zeros_like(c2)
    for others, viscous, inertial in line:
        c0, c1, c2 = (
            c0 + (viscous + inertial * others) * others,
            c1 + viscous + 2 * inertial * others,
            c2 + inertial,
        )
    return _Parabola(c0, c1, c2)


class Envelopes:
    def __init__(self, plant: Plant, measurer: Measurer, requirements: Requirements) -> None:
        self._measurer, self._requirements = measurer, requirements
        self._bell_diameter = plant.pump_values(lambda pump: pump.bell_diameter)
        self._bell_level = plant.pump_values(lambda pump: pump.bell_elevation)
        self._bell_level -= plant.pump_values(lambda pump: pump.well.level_zero if pump.well else None)
        self._bell_users = plant.intake_users()
        knots = requirements.curves.knots
        # Each curve from no flow to its end. A constant has no end.
        self._knots = np.c_[
            np.zeros(len(knots)), np.where(np.isfinite(requirements.curves.last)[:, None], knots, np.inf)
        ].T
        self._heights = requirements.curves.at(self._knots)

    def __call__(
        self, m: Measured, strainers: Strainers, now: Margin, usual: tuple[Floats, Floats]
    ) -> Envelope:
        duty, requirements = m.duty, self._requirements
        flow, ratio = (
            np.where(duty.stopped, usual[0], duty.flow),
            np.where(duty.stopped, usual[1], duty.ratio),
        )
        scaling = requirements.scaling(flow, ratio, m.liquid)
        # What grows with this pump's flow squared, beside its pipes and strainers.
        more = self._measurer.lines.acceleration(
            flow, ratio
        ) + now.restriction_k * self._measurer.velocity_head(flow)
        more = np.where(flow > 0, more / flow**2, 0.0)
        present = _parabola(m.pipes + self._strainers(m, strainers, duty.flow), more)
        available = now.npsha + present.at(duty.flow)
        segment = self._last_safe_segment(available, present, scaling)
        rough = self._solve(available, present, scaling, segment)
        # Friction is taken again at the flow in question, which may be in another regime.
        trial = np.where(duty.stopped, flow, np.fmin(rough, 10 * flow))
        pipes, _ = self._measurer.lines.pipes(trial, duty.flow, m.liquid.viscosity)
        there = _parabola(pipes + self._strainers(m, strainers, trial), more)
        start = available - there.at(flow) - requirements.target(requirements.npshr(flow, ratio, m.liquid))
        start_margin = np.where(duty.stopped, start, np.nan)
        max_flow = np.where(np.isnan(now.margin), np.nan, self._solve(available, there, scaling, segment))
        required = required_submergence(
            self._bell_users.sum(duty.flow) - duty.flow + flow, self._bell_diameter
        )
        min_level = m.level - np.fmax(now.margin, start_margin)
        return Envelope(
            min_level=np.maximum(min_level, np.fmax(self._bell_level + required, -np.inf)),
            max_flow=np.where(now.margin >= 0, np.fmax(max_flow, duty.flow), max_flow),
            start_margin=start_margin,
            submergence=m.level - self._bell_level,
            submergence_required=np.where(duty.running, required, np.nan),
        )

    def _strainers(self, m: Measured, strainers: Strainers, own: Floats) -> list[Resistance]:
        lines = self._measurer.lines
        return lines.with_k(
            lines.strainers(own, m.duty.flow, m.strainers.flow, m.liquid.viscosity), strainers.model_k
        )

    def _last_safe_segment(self, available: Floats, loss: _Parabola, scaling: Scaling) -> Indices:
        """The last knot that meets the target, or -1. A U-shaped curve may fail at low flow as well."""
        last = np.full(available.shape, -1, order="F")
        for index, (knot, height) in enumerate(zip(self._knots, self._heights, strict=True)):
            target = self._requirements.target(scaling.head * height + self._requirements.wear)
            np.copyto(last, index, where=available - loss.at(knot * scaling.per_x) >= target)
        return last

    def _solve(self, available: Floats, loss: _Parabola, scaling: Scaling, segment: Indices) -> Floats:
        """Where the margin ends within a segment, on which each form of the target is a straight line."""
        requirements, columns = self._requirements, np.arange(available.shape[1])
        x0, y0 = self._knots[segment, columns], self._heights[segment, columns]
        following = np.minimum(segment + 1, len(self._knots) - 1)
        x1, y1 = self._knots[following, columns], self._heights[following, columns]
        slope = np.where(np.isfinite(x1) & (x1 > x0), (y1 - y0) / (x1 - x0), 0.0)
        base, rise = (
            scaling.head * (y0 - slope * x0) + requirements.wear,
            scaling.head * slope / scaling.per_x,
        )
        roots = [
            _upper_root(loss.c2, loss.c1 + times * rise, loss.c0 + times * base + add - available)
            for times, add in ((1.0, requirements.add), (requirements.ratio, 0.0))
        ]
        end = np.minimum(x1, requirements.curves.last) * scaling.per_x
        flow = np.minimum(np.maximum(np.minimum(*roots), x0 * scaling.per_x), end)
        return np.where(segment >= 0, flow, np.nan)


def _upper_root(a: Floats, b: Floats, c: Floats) -> Floats:
    """Of a q² + b q + c with a ≥ 0, in a form that stays exact as a goes to 0. Infinite if it never rises."""
    root = np.sqrt(np.maximum(b * b - 4 * a * c, 0.0))
    return np.where(b > 0, -2 * c / (b + root), np.where(a > 0, (root - b) / (2 * a), np.inf))

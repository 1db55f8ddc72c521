// One pump in detail: its point on the curves, its head budget and its trend. It follows the worst pump
// until one is chosen.

import { Latest } from "./api.js";
import { budgetPanel } from "./budget.js";
import { colour, draw, INK, line, MUTED, timeAxis, valueAxis } from "./charts.js";
import { byId, onPress, render } from "./dom.js";
import { convert, number, unitLabel, wallTimes } from "./format.js";
import { choices, STATES } from "./parts.js";
import { Trend } from "./trend.js";

const SPANS = [
  [900, "15 min"],
  [3600, "1 h"],
  [86400, "24 h"],
  [604800, "7 d"],
];
const OVER = { flow_m3h: ["Flow", "m3/h"], speed_pct: ["Speed", "%"] };
const FIELDS = ["npsha_m", "npsh_target_m", "npshr_m", "flow_m3h", "speed_pct", "level_m"];
const STROKES = {
  available: { color: INK, width: 2 },
  target: { color: MUTED, width: 1.5, dash: "dash" },
  required: { color: colour("faint"), width: 2 },
};

const curves = new Latest();
const trend = new Trend("pumps");
let [station, doubted, chosen, followed, span] = [null, true, null, null, 900];

onPress(byId("pump-choice"), ({ value }) => {
  chosen = value;
  redraw();
});
onPress(byId("spans"), ({ value }) => {
  span = Number(value);
  redraw();
});

export function showDetail(latest, doubt) {
  [station, doubted] = [latest, doubt];
  redraw();
}

function subject() {
  const rank = (name) => Object.keys(STATES).indexOf(station.pumps[name].state);
  // The one already shown wins a tie, so that two like pumps do not take turns.
  const names = [followed, ...Object.keys(station.pumps)].filter((name) =>
    Object.hasOwn(station.pumps, name),
  );
  followed = names.reduce((worst, name) => (rank(name) < rank(worst) ? name : worst));
  return names.includes(chosen) ? chosen : followed;
}

function redraw() {
  if (doubted) {
    render(byId("budget"), budgetPanel(null));
    for (const button of byId("detail").querySelectorAll("button")) button.disabled = true;
    return;
  }
  const name = subject();
  const pump = station.pumps[name];
  render(
    byId("pump-choice"),
    choices(
      Object.keys(station.pumps).map((each) => [each, each]),
      name,
    ),
  );
  render(byId("spans"), choices(SPANS, span));
  render(byId("budget"), budgetPanel(pump));
  render(byId("exposure"), exposure(pump));
  const version = `${pump.state} ${Math.round(2 * pump.speed_pct)} ${pump.extrapolated}`;
  curves.want(["stations", station.name, "pumps", name, "curves"], {}, { maxAge: 30, version }, redraw);
  trend.follow(station, name, span, redraw);
  const series = trend.series(FIELDS);
  drawCurve(curves.value ?? { over: "flow_m3h", x: [], npshr_m: [], npsh_target_m: [] }, pump, series);
  drawTrend(series);
}

function exposure(pump) {
  const kinds = {
    hours_ok: "safe",
    hours_low_margin: "low margin",
    hours_cavitation: "cavitation",
    hours_unknown: "unknown",
  };
  const spent = Object.keys(kinds).filter((field) => pump[field] >= 0.1);
  return (
    spent.length > 0 &&
    `Running hours: ${spent.map((field) => `${number(pump[field], "h")} ${kinds[field]}`).join(" · ")}`
  );
}

function drawCurve({ over, x, given, npshr_m, npsh_target_m, speed_pct }, pump, series) {
  const [title, unit] = OVER[over];
  const along = (values) => values.map((value) => convert(value, unit));
  const tone = STATES[pump.state].tone;
  const points = (xs, heads, name, marker) =>
    line(along(xs), heads, name, "m", undefined, { mode: "markers", marker, showlegend: name === "Now" });
  render(
    byId("curve-note"),
    [speed_pct != null && `At ${Math.round(speed_pct)}% speed`, pump.extrapolated > 0 && "beyond the curve"]
      .filter(Boolean)
      .join(", "),
  );
  // At rest a pump has an NPSHa but no operating point.
  const trail = series.npsha_m.map((head, index) => (series.npshr_m[index] == null ? null : head));
  const traces = [
    line(along(x), npshr_m, "NPSHr", "m", STROKES.required, { fill: "tozeroy", fillcolor: "#78828c40" }),
    line(along(x), npsh_target_m, "Target", "m", STROKES.target, { fill: "tonexty", fillcolor: "#78828c18" }),
    points(series[over], trail, "Trail", { size: 5, color: MUTED, opacity: fading(series.time) }),
    points([pump[over]], [pump.npsha_m], "Now", {
      size: 14,
      color: tone ? colour(tone) : INK,
      line: { color: "#fff", width: 2 },
    }),
  ];
  draw(byId("curve"), traces, {
    shapes: along(given ?? [])
      .filter(Boolean)
      .map(curveEnd),
    xaxis: { ...valueAxis(`${title}, ${unitLabel(unit)}`), rangemode: "tozero" },
    yaxis: { ...valueAxis(`NPSH, ${unitLabel("m")}`), rangemode: "tozero" },
  });
}

const curveEnd = (x) => ({
  type: "line",
  yref: "paper",
  x0: x,
  x1: x,
  y0: 0,
  y1: 1,
  line: { color: MUTED, width: 1, dash: "dot" },
  label: {
    text: " End of curve",
    textposition: "start",
    xanchor: "left",
    yanchor: "bottom",
    textangle: -90,
    font: { size: 10, color: MUTED },
  },
});

const fading = (times) => times.map((_, index) => 0.3 + (0.5 * index) / times.length);

function drawTrend(series) {
  const time = wallTimes(series.time);
  const known = (field) => series[field].some((value) => value != null);
  const strips = [
    ["flow_m3h", "Flow", "m3/h"],
    ["level_m", "Level", "m"],
  ].filter(([field]) => known(field));
  const traces = [
    line(time, series.npsha_m, "NPSHa", "m", STROKES.available),
    line(time, series.npsh_target_m, "Target", "m", STROKES.target),
    line(time, series.npshr_m, "NPSHr", "m", STROKES.required),
  ];
  const layout = {
    hovermode: "x unified",
    xaxis: { ...timeAxis(series.time), anchor: "free", position: 0 },
    yaxis: {
      ...valueAxis(`NPSH, ${unitLabel("m")}`),
      rangemode: "tozero",
      domain: [0.27 * strips.length, 1],
    },
  };
  strips.reverse().forEach(([field, name, unit], index) => {
    traces.push(
      line(
        time,
        series[field],
        name,
        unit,
        { color: MUTED, width: 1.5 },
        { yaxis: `y${index + 2}`, showlegend: false },
      ),
    );
    const domain = [0.27 * index, 0.27 * index + 0.21];
    layout[`yaxis${index + 2}`] = {
      ...valueAxis(`${name}, ${unitLabel(unit)}`),
      rangemode: "tozero",
      nticks: 3,
      domain,
    };
  });
  draw(byId("trend"), traces, layout);
}

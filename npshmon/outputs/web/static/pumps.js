// A pump's card: is it safe, why not, and what to do.

import { h } from "./dom.js";
import { number, typeset, words } from "./format.js";
import { facts, figure, marked, scale, STATES, worstOf } from "./parts.js";

export function pumpCard(name, pump, alarms) {
  const { tone, word } = verdict(pump.state, alarms);
  const others = alarms.filter((alarm) => words(alarm.alarm) !== word);
  return h(
    "article.panel.pump",
    { "data-key": name, "data-state": pump.state, class: tone ?? pump.state },
    h("div.bar", h("h2", name), h("span.verdict", marked(tone, word))),
    h(
      "div.body",
      h("div.reading", reading(pump)),
      h("p.advice", typeset(pump.advice ?? "Nothing is known of this pump now.")),
      others.length > 0 && h("p.standing", others.map(standing)),
      envelope(pump),
    ),
  );
}

/** A pump with a margin may still be drawing air: "Safe" needs it to have no alarm either. */
function verdict(state, alarms) {
  const worst = worstOf(alarms);
  if (state === "unknown" && worst?.alarm === "no_flow")
    return { tone: worst.priority, word: words(worst.alarm) };
  if (state !== "ok" || alarms.length === 0) return STATES[state];
  if (!worst) return { word: "Margin met" };
  const recovering = worst.alarm in STATES; // a margin alarm that waits out its off-delay
  return { tone: worst.priority, word: recovering ? "Margin met for now" : words(worst.alarm) };
}

const standing = ({ alarm, active, priority, state }) =>
  active ? marked(priority, words(alarm)) : marked(null, `${words(alarm)} (${words(state).toLowerCase()})`);

function reading(pump) {
  if (pump.state === "stopped" && pump.start_margin_m != null) {
    const short = pump.start_margin_m < 0;
    return [
      figure(pump.start_margin_m, "m", "margin if started now", { signed: true }),
      short && marked("medium", "Short if started"),
    ];
  }
  return [
    figure(pump.margin_m, "m", "margin over target", { signed: true }),
    pump.margin_m != null && npshScale(pump),
  ];
}

function npshScale({ state, npsha_m: available, npshr_m: required, npsh_target_m: target }) {
  // In whole multiples of the target, so that the pointer moves and the scale holds still.
  const end = target * Math.max(2, Math.min(Math.ceil(available / target), 3));
  const zones = [
    [0, required, ["beyond", state === "cavitation" && "in"]],
    [required, target, ["near", state === "low_margin" && "in"]],
    [target, end],
  ];
  const ticks = [
    [required, `NPSHr ${number(required, "m")}`, required > 0.22 * end && "before"],
    [target, `Target ${number(target, "m")}`],
  ];
  const room = required > 0.22 * end || target - required > 0.3 * end;
  return scale(end, zones, room ? ticks : ticks.slice(1), [available, `NPSHa ${number(available, "m")}`]);
}

const envelope = (pump) =>
  facts([
    ["Flow", pump.state === "stopped" ? null : pump.flow_m3h, "m3/h"],
    ["Highest safe flow", pump.max_flow_m3h, "m3/h", Math.floor],
    ["Level", pump.level_m, "m"],
    ["Lowest safe level", pump.min_level_m, "m", Math.ceil],
    ["Submergence", pump.submergence_required_m == null ? null : pump.submergence_m, "m"],
    ["Needed against a vortex", pump.submergence_required_m, "m", Math.ceil],
  ]);

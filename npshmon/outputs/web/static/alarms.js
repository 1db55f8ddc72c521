// The alarm list and the journal.

import { h } from "./dom.js";
import { typeset, when, words } from "./format.js";
import { listing, marked } from "./parts.js";

const ACKNOWLEDGE = ["acknowledge", "Acknowledge"];
const SHELVE = ["shelve", "Shelve…"];
const STATES = {
  unacknowledged: { word: "Unacknowledged", actions: [ACKNOWLEDGE, SHELVE] },
  acknowledged: { word: "Acknowledged", actions: [SHELVE] },
  returned_unacknowledged: { word: "Cleared, unacknowledged", actions: [ACKNOWLEDGE, SHELVE] },
  shelved: { word: "Shelved", actions: [["unshelve", "Unshelve"]] },
  out_of_service: { word: "Out of service", actions: [["return_to_service", "Return to service"]] },
};

export function alarmPanel({ alarms, active, unacknowledged, time }, doubted, lost) {
  const tally = `${active || "None"} active${unacknowledged ? `, ${unacknowledged} unacknowledged` : ""}`;
  const all = { type: "button", "data-action": "acknowledge", disabled: lost };
  return [
    h(
      "div.bar",
      h("h2", "Alarms"),
      h("span.note", doubted ? "Not known now" + (alarms.length ? "; these are the last known" : "") : tally),
      unacknowledged > 1 && h("button.last", all, "Acknowledge all"),
    ),
    h(
      "ul",
      alarms.map((alarm) => alarmRow(alarm, time, lost)),
    ),
  ];
}

function alarmRow(status, now, lost) {
  const { asset, alarm, priority, category, state } = status;
  const { word, actions } = STATES[state];
  const button = ([action, label]) =>
    h(
      "button",
      {
        type: "button",
        class: action === "acknowledge" && "primary",
        disabled: lost,
        "aria-label": `${label.replace("…", "")} ${asset} ${words(alarm)}`,
        "data-key": action,
        "data-action": action,
        "data-asset": asset,
        "data-alarm": alarm,
      },
      label,
    );
  return h(
    "li.alarm",
    { "data-key": JSON.stringify([asset, alarm]), class: [priority, status.active ? state : "quiet"] },
    marked(priority, words(priority)),
    h(
      "span",
      h("b", `${asset} · ${words(alarm)}`),
      h("span.note", words(category), status.count > 1 && `, raised ${status.count} times`),
    ),
    h(
      "span.message",
      status.cause && h("span.then", "When reported: "),
      typeset(status.message),
      status.reason && h("span.note", `Reason: ${status.reason}`),
    ),
    h("span.state", word, h("span.note", timing(status, now))),
    h("span.actions", actions.map(button)),
  );
}

function timing({ shelved_until, since }, now) {
  if (shelved_until) return `until ${when(shelved_until, now)}`;
  return since && `raised ${when(since, now)}`;
}

export function journalPanel(events, now) {
  const row = ({ time, asset, alarm, event, user, message }) =>
    h(
      "tr",
      h("td.time", when(time, now)),
      h(
        "td",
        h("b", `${asset} · ${words(alarm)}`),
        ` ${words(event).toLowerCase()}`,
        user && ` by ${user}`,
        h("div.note", typeset(message)),
      ),
    );
  return [
    h(
      "div.bar",
      h("h2", "Journal"),
      h("span.note", events && (events.length ? "Newest first" : "Nothing yet")),
    ),
    events?.length > 0 && listing(["Time", "Event"], events.map(row)),
  ];
}

// One station. The verdicts are drawn first, from one answer; charts and the journal follow as they come.

import { alarmPanel, journalPanel } from "./alarms.js";
import { Latest } from "./api.js";
import { give } from "./commands.js";
import { showDetail } from "./detail.js";
import { byId, onPress, render } from "./dom.js";
import { pumpCard } from "./pumps.js";
import { signalPanel } from "./signals.js";
import { showStrainers } from "./strainers.js";

const journal = new Latest();
let shown = null;

/** `doubted`: nothing in `station` may pass for current. `lost`: the daemon cannot be reached either. */
export function showStation(station, doubted, lost) {
  shown = station;
  const names = Object.keys(station.pumps);
  const alarmsOf = (name) =>
    station.alarms.filter((alarm) => alarm.asset === name && (alarm.active || alarm.condition));
  render(
    byId("pumps"),
    names.map((name) =>
      pumpCard(name, doubted ? { state: "lost" } : station.pumps[name], doubted ? [] : alarmsOf(name)),
    ),
  );
  render(byId("alarms"), alarmPanel(station, doubted, lost));
  render(byId("signals"), signalPanel(station.signals, doubted));
  showStrainers(station, doubted, alarmsOf);
  showDetail(station, doubted);
  if (lost) return;
  const version = JSON.stringify(
    station.alarms.map(({ asset, alarm, state, cause }) => [asset, alarm, state, cause]),
  );
  journal.want(["stations", station.name, "journal"], { limit: 30 }, { maxAge: 15, version }, showJournal);
  showJournal();
}

function showJournal() {
  render(byId("journal"), journalPanel(journal.value?.events, shown.time));
}

export function onCommand(done) {
  onPress(byId("alarms"), ({ action, asset, alarm }) => {
    const waiting = shown.alarms.filter((each) => each.unacknowledged);
    give(shown.name, action, asset === undefined ? waiting : [{ asset, alarm }], done);
  });
}

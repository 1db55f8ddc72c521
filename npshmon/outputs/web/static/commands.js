// Giving a command. It goes at once if nothing needs asking; a refusal is always shown, never swallowed.

import { post, Refusal } from "./api.js";
import { byId, render } from "./dom.js";
import { count, words } from "./format.js";
import * as saved from "./saved.js";

const dialog = byId("command");
const form = dialog.querySelector("form");

byId("command-cancel").addEventListener("click", () => dialog.close());

export function give(station, action, alarms, done) {
  const left = [...alarms];

  async function send(verb, body) {
    try {
      for (; left.length; left.shift()) {
        const path = ["stations", station, "alarms", left[0].asset, left[0].alarm, verb];
        await post(path, { ...body, user: saved.user.get() ?? "" }, saved.token.get());
      }
      dialog.close();
    } catch (error) {
      if (error.status === 401) saved.token.set("");
      ask(
        error instanceof Refusal
          ? `Refused: ${error.message}`
          : "No answer from npshmon. Check the alarm's state.",
      );
    }
    done();
  }

  function submit(event) {
    event.preventDefault();
    const { user, token, reason, duration } = Object.fromEntries(new FormData(form));
    saved.user.set(user);
    if (token) saved.token.set(token.trim());
    if (action !== "shelve") send(action, {});
    else if (duration) send(action, { reason, duration_s: Number(duration) });
    else send("remove_from_service", { reason });
  }

  function ask(refusal) {
    const subject =
      left.length === 1 ? `${left[0].asset} · ${words(left[0].alarm)}` : count(left.length, "alarm");
    if (!dialog.open) {
      form.reset();
      form.elements.user.value = saved.user.get() ?? "";
    }
    render(byId("command-title"), `${words(action)} ${subject}`);
    render(byId("command-refusal"), refusal);
    offer("duration", action === "shelve");
    offer("reason", action === "shelve");
    offer("token", !saved.token.get());
    form.onsubmit = submit;
    if (!dialog.open) dialog.showModal();
  }

  if (action === "shelve" || !saved.token.get()) ask(null);
  else send(action, {});
}

function offer(field, wanted) {
  byId(`ask-${field}`).hidden = form.elements[field].disabled = !wanted;
}

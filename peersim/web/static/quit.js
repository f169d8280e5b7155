// Stopping the server from the page.

import { h } from "./dom.js";
import { call, inTurn, state } from "./state.js";

const SEARCHING = "peersim is still making lists. Quit without them?";

function quit() {
  if (state.job && !confirm(SEARCHING)) return;
  inTurn(async () => {
    await call("POST", "api/quit");
    Object.assign(state, { stopped: true, view: null, job: null });
  });
}

export const quitButton = () => h("button.quit", { onclick: quit }, "Quit");

export const stopped = () => [
  h(
    "main",
    { key: "stopped", tabindex: -1 },
    h("h1", "peersim has stopped"),
    h("p", "Your work is saved, and you can close this tab. To go on, start peersim again."),
  ),
];

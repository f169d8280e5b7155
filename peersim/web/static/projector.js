// The switch that hides marks and notes. The server keeps it, so every window follows.

import { checkbox } from "./parts.js";
import { call, inTurn, load, show, state } from "./state.js";

const POLL_MS = 1000;

export const projectorSwitch = () =>
  checkbox(
    "Hide marks and notes",
    state.projector,
    (on) => {
      if (on) show({ projector: true, said: "", error: "" });
      inTurn(async () => follow((await call("PUT", "api/projector", { on })).on));
    },
    { role: "switch" },
  );

/** What was said under the other mode is dropped, and asked for again. */
async function follow(on) {
  Object.assign(state, { projector: on, said: "", error: "" });
  Object.assign(state.ui, { lookUps: {}, editing: null });
  if (state.view) await load(state.view.id);
}

export async function watchProjector() {
  await inTurn(async () => (state.projector = (await call("GET", "api/projector")).on));
  setInterval(async () => {
    if (state.busy || state.stopped) return;
    const { on } = await call("GET", "api/projector").catch(() => ({ on: state.projector }));
    if (on !== state.projector && !state.busy) inTurn(() => follow(on));
  }, POLL_MS);
}

// Starting a search, following its progress, and cancelling it.

import { h } from "./dom.js";
import { button } from "./parts.js";
import { address, atRevision, call, go, inTurn, load, show, state } from "./state.js";

const POLL_MS = 200;
const DRAWN = "The district drew these lists by lot, and new ones spoil its study. Make them anyway?";
let polling = false;

export const startJob = (kind) =>
  inTurn(async () => {
    if (state.view.drawn && ["make", "fewest"].includes(kind) && !confirm(DRAWN)) return;
    state.job = await call("POST", atRevision(`/jobs/${kind}`));
    Object.assign(state, { error: "", said: "" });
  });

export function jobStrip() {
  if (!state.job) return null;
  if (!polling) poll(state.view.id);
  const { title, share, compiling } = state.job;
  return h(
    "section.job",
    { "aria-label": "Progress" },
    h("strong", { role: "status" }, title),
    share && !compiling
      ? h("progress", { key: "known", value: share, "aria-label": title })
      : h("progress", { "aria-label": title }),
    button("Cancel", () => inTurn(() => call("DELETE", address("/jobs")))),
    compiling
      ? h("small", "Preparing the search for this computer. This takes a minute or two, once.")
      : null,
  );
}

async function poll(id) {
  polling = true;
  try {
    while (state.job && state.view?.id === id) {
      const { job } = await call("GET", address("/progress"));
      if (state.view?.id !== id) break;
      if (job?.state === "running") show({ job });
      else await inTurn(() => finish(id, job));
      await new Promise((resolve) => setTimeout(resolve, state.job ? POLL_MS : 0));
    }
  } catch (error) {
    show({ job: null, error: error.message });
  } finally {
    polling = false;
  }
}

async function finish(id, job) {
  state.job = null;
  await load(id);
  state[job?.state === "failed" ? "error" : "said"] = job?.message ?? "";
  state.offerFewest = Boolean(job?.conflict);
  if (job?.state === "done") go((state.step = "board"));
}

// The frame of the page, and which view its address shows.

import { board, settleBoard } from "./board/board.js";
import { h, patch } from "./dom.js";
import { home } from "./home.js";
import { jobStrip } from "./job.js";
import { icon, iconButton } from "./parts.js";
import { projectorSwitch, watchProjector } from "./projector.js";
import { proposal } from "./proposal/proposal.js";
import { quitButton, stopped } from "./quit.js";
import { act, call, catchUp, inTurn, load, onChange, show, state } from "./state.js";
import { classes } from "./steps/classes.js";
import { files } from "./steps/files.js";
import { pupils } from "./steps/pupils.js";
import { fewest } from "./steps/rules.js";

const STEPS = {
  files: { title: "Files", view: files, open: (view) => view.year },
  pupils: { title: "Pupils", view: pupils, open: (view) => view.year },
  classes: { title: "Classes and rules", view: classes, open: (view) => view.year },
  board: { title: "Board", view: board, open: (view) => view.lists },
};
const WAITING = { title: "A new file", view: proposal };

function page() {
  const { view } = state;
  const open = Object.keys(STEPS).filter((name) => view && STEPS[name].open(view));
  const shown = open.filter((name) => name !== "board" || view.board);
  const step = shown.includes(state.step) ? state.step : shown.at(-1);
  const screen = STEPS[step] ?? WAITING;
  document.title = view ? `${screen.title} · peersim` : "peersim";
  return [
    h(
      "header.top",
      h("a.brand", { href: "#" }, "peersim"),
      view && [title(), steps(open, step), history()],
      (view || state.projector) && projectorSwitch(),
      quitButton(),
    ),
    h("div.alerts", { role: "alert" }, state.error && alert()),
    view && jobStrip(),
    h(
      "main",
      {
        key: view ? (step ?? "waiting") : "home",
        tabindex: -1,
        class: { wide: step === "board" },
        inert: Boolean(view && state.job),
      },
      view ? screen.view() : state.home && home(),
    ),
    view &&
      h(
        "footer.status",
        h("p", { role: "status" }, state.said),
        h("span", { title: view.folder }, "Saved on this computer"),
      ),
  ];
}

const title = () =>
  h("input.title", {
    "aria-label": "Name of these lists",
    value: state.view.title,
    maxlength: 80,
    onchange: (event) => act("rename", { title: event.target.value }),
  });

const steps = (open, current) =>
  h(
    "nav",
    { "aria-label": "Steps" },
    Object.entries(STEPS).map(([name, { title }], at) =>
      h(
        "a",
        {
          href: open.includes(name) ? `#${state.view.id}/${name}` : null,
          "aria-current": name === current ? "step" : null,
        },
        h("span.number", { "aria-hidden": true }, at + 1),
        title,
      ),
    ),
  );

function history() {
  const { undo, redo, proposal } = state.view;
  const one = (action, verb, text) =>
    iconButton(
      action,
      text ? `${verb}: ${text}` : verb,
      () => act(action, () => state.view[action] && {}),
      {
        disabled: !text || Boolean(proposal || state.job),
        "data-repeats": true,
      },
    );
  return h("div.history", one("undo", "Undo", undo), one("redo", "Redo", redo));
}

const alert = () =>
  h(
    "div.alert",
    icon("broken"),
    h("p", state.error),
    state.offerFewest && !state.projector && fewest(),
    iconButton("close", "Dismiss", () => show({ error: "" })),
  );

function follow() {
  const [id, given] = location.hash.slice(1).split("/");
  const step = given === "columns" ? "pupils" : given; // Its name in earlier releases.
  inTurn(async () => {
    if (id !== state.view?.id) {
      Object.assign(state, { view: null, job: null, home: await call("GET", "api/projects") });
      if (id) await load(id);
    }
    if (step !== state.step) Object.assign(state, { step, said: "" });
  });
}

onChange(() => {
  const before = document.querySelector("main");
  patch(document.getElementById("page"), state.stopped ? stopped() : page());
  // A new screen takes the focus, so that a screen reader starts at its top.
  const main = document.querySelector("main");
  if (before && main !== before) main.focus();
  settleBoard();
  // An editor that has just opened may be far from the link that opened it.
  for (const editor of document.querySelectorAll("[data-reveal]:not([data-seen])")) {
    editor.dataset.seen = true;
    editor.querySelector("input, select")?.focus();
  }
});
addEventListener("hashchange", follow);
addEventListener("focus", catchUp);
// A file that misses its target would otherwise replace the page.
addEventListener(
  "dragover",
  (event) => event.dataTransfer.types.includes("Files") && event.preventDefault(),
);
addEventListener("drop", (event) => event.preventDefault());
watchProjector();
follow();

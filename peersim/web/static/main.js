// The frame of the page, and which view its address shows.

import { board, settleBoard } from "./board/board.js";
import { h, patch } from "./dom.js";
import { home } from "./home.js";
import { jobStrip } from "./job.js";
import { checkbox, icon, iconButton } from "./parts.js";
import { quitButton, stopped } from "./quit.js";
import { act, call, catchUp, inTurn, load, onChange, show, state } from "./state.js";
import { classes } from "./steps/classes.js";
import { columns } from "./steps/columns.js";
import { files } from "./steps/files.js";

const STEPS = {
  files: { title: "Files", view: files, open: () => true },
  columns: { title: "Columns", view: columns, open: (view) => view.files.roster },
  classes: { title: "Classes and rules", view: classes, open: (view) => view.year },
  board: { title: "Board", view: board, open: (view) => view.lists && view.reading.ready },
};

function page() {
  const { view } = state;
  const open = Object.keys(STEPS).filter((name) => view && STEPS[name].open(view));
  const shown = open.filter((name) => name !== "board" || view.board);
  const step = shown.includes(state.step) ? state.step : shown.at(-1);
  document.title = view ? `${STEPS[step].title} · peersim` : "peersim";
  return [
    h(
      "header.top",
      h("a.brand", { href: "#" }, "peersim"),
      view && [title(), steps(open, step), projector()],
      quitButton(),
    ),
    h("div.alerts", { role: "alert" }, state.error && alert()),
    view && jobStrip(),
    h(
      "main",
      {
        key: step ?? "home",
        tabindex: -1,
        class: { wide: step === "board" },
        inert: Boolean(view && state.job),
      },
      view ? STEPS[step].view() : state.home && home(),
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

const projector = () =>
  checkbox(
    "Hide marks and notes",
    state.projector,
    (on) => {
      localStorage.setItem("projector", on ? "on" : "off");
      show({ projector: on, said: "" });
    },
    { role: "switch" },
  );

const alert = () =>
  h(
    "div.alert",
    icon("broken"),
    h("p", state.error),
    iconButton("close", "Dismiss", () => show({ error: "" })),
  );

function follow() {
  const [id, step] = location.hash.slice(1).split("/");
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
});
addEventListener("hashchange", follow);
addEventListener("focus", catchUp);
// A file that misses its target would otherwise replace the page.
addEventListener(
  "dragover",
  (event) => event.dataTransfer.types.includes("Files") && event.preventDefault(),
);
addEventListener("drop", (event) => event.preventDefault());
follow();

// The first screen: start from a file or the example, or go on with saved work.

import { h } from "./dom.js";
import { button, link, when } from "./parts.js";
import { call, go, inTurn, state } from "./state.js";
import { asForm, chooser, dropTarget } from "./uploads.js";

const start = (path, body) =>
  inTurn(async () => {
    const { id, step } = await call("POST", path, body?.());
    state.error = "";
    go(step, id);
  });

const fromFile = (files) => start("api/projects", () => asForm("roster", files));

function remove(question, path) {
  if (!confirm(`${question} This cannot be undone. Files that you downloaded stay.`)) return;
  inTurn(async () => (state.home = await call("DELETE", path)));
}

export function home() {
  const { projects, folder } = state.home;
  return [
    h("h1", "Make next year’s classes"),
    h("p.lead", "Start from the spreadsheet that you have. Nothing leaves this computer."),
    h(
      "div.drop",
      dropTarget(fromFile),
      h("strong", "Drop your roster here"),
      h(
        "p.soft",
        "An Excel, CSV or ODS file with a row for each pupil, or a workbook that peersim made earlier.",
      ),
      h(
        "div.row",
        chooser("Choose a file", "Choose a file with the roster", fromFile, { primary: true }),
        button("Try the simulated example", () => start("api/example")),
      ),
    ),
    projects.length > 0 && h("section", h("h2", "Saved work"), h("ul.rows", projects.map(saved))),
    h(
      "p.soft.folder",
      "Every change is saved in ",
      h("code", folder),
      ". ",
      projects.length > 0 &&
        link("Delete all saved work", () => remove("Delete all saved work?", "api/projects")),
    ),
  ];
}

const saved = ({ id, title, saved, started, summary }) =>
  h(
    "li",
    { key: id },
    h(
      "div.grow",
      h("a", { href: `#${id}/board` }, title),
      h("div.soft", summary),
      saved && h("div.soft", `Started ${when(started)}, last changed ${when(saved)}`),
    ),
    link("Delete", () => remove(`Delete “${title}”?`, `api/projects/${id}`), {
      "aria-label": `Delete ${title}`,
    }),
  );

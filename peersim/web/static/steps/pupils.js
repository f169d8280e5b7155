// Step 2: the pupils, who can be added, edited and removed, and how their columns are read.

import { h } from "../dom.js";
import {
  bullets,
  button,
  counted,
  field,
  folded,
  form,
  link,
  matches,
  primary,
  table,
} from "../parts.js";
import { act, go, showUi, state } from "../state.js";
import { uses } from "./columns.js";
import { question } from "./questions.js";
import { settings } from "./settings.js";

const SHOWN = 10;
const COLUMNS = 5;
const NEW = "new";

export function pupils() {
  const { reading, year } = state.view;
  const hidden = state.projector;
  return [
    h("h1", "Pupils"),
    h("p.lead", `${counted(year.pupils.length, "pupil")} will be placed.`),
    hidden
      ? h("p.soft", "The pupils’ details are hidden while marks and notes are.")
      : [
          h("section.sheet", list(year)),
          reading.questions.map(question),
          h("section.sheet", h("h2", "Columns"), uses(reading)),
          reading.notes.length > 0 && h("section", h("h2", "Notes"), bullets(reading.notes)),
          h(
            "section",
            folded(
              "More ways to read the columns",
              settings(state.view.settings.reading, "set_reading"),
            ),
          ),
        ],
    h(
      "div.onward",
      primary("Next: classes and rules", () => go("classes")),
    ),
  ];
}

function list({ pupils, order, headers }) {
  const { editing, pupilFilter = "", allPupils } = state.ui;
  const found = order.map((at) => pupils[at]).filter(({ name }) => matches(name, pupilFilter));
  const shown = allPupils ? found : found.slice(0, SHOWN);
  const edited = pupils.find(({ id }) => id === editing);
  const isName = (header) => pupils.every(({ name, cells }) => name.includes(cells[header] ?? "?"));
  const columns = headers.filter((header) => !isName(header)).slice(0, COLUMNS);
  const row = ({ id, name, cells }) => [
    name,
    ...columns.map((header) => h("span.sample", cells[header])),
    h(
      "div.row.links",
      { key: id },
      link("Edit", () => showUi({ editing: id }), { "aria-label": `Edit ${name}` }),
      link("Remove", () => act("remove_pupil", { pupil: id }), { "aria-label": `Remove ${name}` }),
    ),
  ];
  return [
    h(
      "div.row",
      h("input.grow", {
        type: "search",
        placeholder: "Find a pupil",
        "aria-label": "Find a pupil",
        value: pupilFilter,
        oninput: (event) => showUi({ pupilFilter: event.target.value }),
      }),
      button("Add a pupil", () => showUi({ editing: NEW })),
    ),
    (edited || editing === NEW) && editor(edited, headers),
    table("Pupils", ["Pupil", ...columns, h("span.unseen", "Change")], shown.map(row)),
    shown.length < found.length &&
      link(`Show all ${counted(found.length, "pupil")}`, () => showUi({ allPupils: true })),
  ];
}

function editor(pupil, headers) {
  const close = () => showUi({ editing: null });
  async function save(data) {
    const cells = Object.fromEntries(headers.map((header, at) => [header, data.get(`cell-${at}`)]));
    const saved = pupil
      ? act("edit_pupil", { pupil: pupil.id, cells })
      : act("add_pupil", { cells });
    if (await saved) close();
  }
  return h(
    "section.question",
    { key: pupil?.id ?? NEW, "data-reveal": true },
    h("h2", pupil ? `Edit ${pupil.name}` : "A new pupil"),
    form(
      save,
      headers.map((header, at) =>
        field(header, h("input", { name: `cell-${at}`, initial: pupil?.cells[header] ?? "" })),
      ),
      h("button.primary", "Save"),
      button("Cancel", close),
    ),
  );
}

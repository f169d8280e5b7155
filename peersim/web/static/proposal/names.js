// Cells that cannot be read, and names that are not one pupil's. Each answer is for one cell.

import { h } from "../dom.js";
import { bullets, button, counted, field, folded, form, table } from "../parts.js";
import { pupilField, pupilList, pupilNamed } from "../picker.js";
import { act } from "../state.js";

const FEW = 3;
const correct = (corrections) => act("correct", { corrections });
const where = ({ row, name }) => `Row ${row}: “${name}”`;

export const cells = (faults) =>
  faults.map(({ place, row, column, text, why }) =>
    h(
      "section.question.stops",
      { key: `${row} ${column} ${why}` },
      h("h2", why),
      form(
        (data) => correct([{ place, row, column, text: data.get("text").trim() }]),
        field(`Row ${row}, ${column}`, h("input", { name: "text", placeholder: text })),
        h("button", "Correct the cell"),
        h("small", "Leave it empty if the value is unknown."),
      ),
    ),
  );

export function names({ names, unknown_names: count, suggested, strangers, unsettled }) {
  if (count <= FEW) return [names.map(one), count > 0 && pupilList()];
  const bulk = (title, verb, items, corrections) =>
    items.length > 0 &&
    folded(
      `${title} (${items.length})`,
      h("div.preview", { tabindex: 0 }, bullets(items)),
      button(verb, () => correct(corrections)),
    );
  return h(
    "section.question.stops",
    h("h2", `${counted(count, "name")} could not be matched to a pupil.`),
    bulk(
      "Names that are close to one pupil’s",
      "Take these suggestions",
      suggested.map(({ cell, name }) => `${where(cell)} is ${name}`),
      suggested.map(({ cell, id }) => ({ ...cell, pupils: [id] })),
    ),
    bulk("Names that are like no pupil’s", "Leave these out", strangers.map(where), strangers),
    unsettled.length > strangers.length &&
      bulk("All these names", "Leave all of them out", unsettled.map(where), unsettled),
    folded("Settle them one by one", names.map(one)),
    pupilList(),
  );
}

function one({ text, place, headers, rows, choices, cell }) {
  const pick = (data) =>
    act("correct", () => {
      const typed = data.getAll("pupil").filter((name) => name.trim());
      return { corrections: [{ ...cell, pupils: typed.map((name) => pupilNamed(name).id) }] };
    });
  return h(
    "section.question.stops",
    { key: text },
    h("h2", text),
    rows.length > 0 && table(`Rows of ${place}`, [`Row in ${place}`, ...headers], rows),
    h(
      "div.row",
      choices.map(({ id, name, hint }) =>
        button([name, hint && h("small", hint)], () => correct([{ ...cell, pupils: [id] }])),
      ),
      button("Leave it out", () => correct([cell])),
    ),
    form(
      pick,
      pupilField("Another pupil", "pupil"),
      pupilField("And a second, if it means two", "pupil", { required: false }),
      h("button", "Use this pupil"),
    ),
  );
}

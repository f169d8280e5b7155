// Step 2: how each column was read, and what the readers need to know.

import { h } from "../dom.js";
import { bullets, counted, folded, link, menu, primary, table } from "../parts.js";
import { act, go, state } from "../state.js";
import { questions, unsettled } from "./questions.js";
import { settings } from "./settings.js";

export function columns() {
  const { reading, year } = state.view;
  return [
    h("h1", "How your files were read"),
    h(
      "p.lead",
      reading.ready
        ? `${counted(year.pupils.length, "pupil")} will be placed. Correct any column that was misread.`
        : "peersim guesses nothing that could change the lists, so it asks.",
    ),
    questions(),
    reading.left_out.length > 0 && !state.projector && leftOut(reading.left_out),
    reading.columns.length > 0 && h("section.sheet", uses(reading)),
    reading.notes.length > 0 &&
      !state.projector &&
      h("section", h("h2", "Notes"), bullets(reading.notes)),
    reading.answers.length > 0 && !state.projector && answers(reading.answers),
    h("section", folded("More ways to read the files", settings("reading"))),
    h(
      "div.onward",
      unsettled(),
      primary("Next: classes and rules", () => go("classes"), { disabled: !year }),
    ),
  ];
}

const uses = ({ columns, uses }) =>
  table(
    "Columns",
    ["Column", "First values", "Read as", "What that means"],
    columns.map(({ header, sample, use, text }) => [
      header,
      h("span.sample", state.projector ? "hidden" : sample.join(" · ")),
      menu(uses, use, (to) => act("read_column", { header, use: to }), {
        "aria-label": `Read ${header} as`,
      }),
      h("span.soft", !state.projector && text),
    ]),
  );

const leftOut = (rows) =>
  h(
    "section.sheet",
    h("h2", `${counted(rows.length, "row")} left out`),
    table(
      "Rows left out",
      ["Row", "Who", "Why", "Is it a pupil?"],
      rows.map(({ row, who, why, keep }) => [
        row,
        who,
        why,
        link("Keep this row", () => act("answer", { options: keep }), {
          "aria-label": `Keep this row: ${row}`,
        }),
      ]),
    ),
  );

const answers = (given) =>
  h(
    "section",
    h("h2", "Your answers"),
    h(
      "ul.lines",
      given.map(({ text, name, entry }) =>
        h(
          "li",
          h("span.grow", text),
          link("Take back", () => act("forget", { name, entry }), {
            "aria-label": `Take back: ${text}`,
          }),
        ),
      ),
    ),
  );

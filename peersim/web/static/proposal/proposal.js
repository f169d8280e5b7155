// A file that has been chosen but not accepted: its questions, and all that it would change.

import { h } from "../dom.js";
import { bullets, button, counted, folded, icon, link, primary, problem, table } from "../parts.js";
import { act, go, state } from "../state.js";
import { uses } from "../steps/columns.js";
import { question } from "../steps/questions.js";
import { settings } from "../steps/settings.js";
import { changes, lacking, samePupils } from "./changes.js";
import { cells, names } from "./names.js";

export function proposal() {
  const shown = state.view.proposal;
  const { name, first, ready, questions, reading, notes } = shown;
  const heading = first ? `How ${name} was read` : `What ${name || "this"} would change`;
  if (state.projector)
    return [
      h("h1", "A file is waiting"),
      h("p.lead", "Turn off “Hide marks and notes” to see what it would change."),
    ];
  return [
    h("h1", heading),
    h(
      "p.lead",
      ready
        ? "Nothing changes until you accept."
        : "peersim guesses nothing that matters, so it asks.",
    ),
    shown.problem && problem(shown.problem),
    cells(shown.cells),
    questions.filter(({ stops }) => stops).map(question),
    samePupils(shown.same),
    names(shown),
    lacking(shown.lacking),
    shown.changes && changes(shown.changes, first),
    questions.filter(({ stops }) => !stops).map(question),
    shown.left_out.length > 0 && leftOut(shown.left_out),
    reading &&
      h("section.sheet", first || !ready ? uses(reading) : folded("Columns", uses(reading))),
    notes.length > 0 && h("section", h("h2", "Notes"), bullets(notes)),
    shown.settings.length > 0 &&
      h("section", folded("More ways to read the file", settings(shown.settings, "set_reading"))),
    h(
      "div.onward",
      unsettled(ready),
      shown.answered && link("Take back my last answer", () => act("take_back"), { key: "back" }),
      button(name ? "Discard this file" : "Cancel", () => act("discard"), { key: "discard" }),
      primary("Accept", accept, { key: "accept", disabled: !ready }),
    ),
  ];
}

async function accept() {
  const { first } = state.view.proposal;
  if ((await act("accept")) && first && state.view.lists) go("board");
}

/** A line beside the buttons, since a question may be out of sight. */
function unsettled(ready) {
  const reveal = () =>
    document.querySelector(".problem, .question.stops")?.scrollIntoView({ block: "center" });
  return h(
    "p.verdict",
    { role: "status" },
    !ready && [icon("broken"), "Something must be settled first.", link("Show what", reveal)],
  );
}

const leftOut = (rows) =>
  h(
    "section.sheet",
    h("h2", `${counted(rows.length, "row")} left out`),
    table(
      "Rows left out",
      ["Row", "Who", "Why", "Is it a pupil?"],
      rows.map(({ row, who, why }) => [
        row,
        who,
        why,
        link("Keep this row", () => act("keep_row", { row }), {
          "aria-label": `Keep this row: ${row}`,
        }),
      ]),
    ),
  );

// What the readers could not settle: each question with its rows and its answers.

import { h } from "../dom.js";
import { button, counted, folded, form, icon, link, primary, problem, table } from "../parts.js";
import { pupilField, pupilList, pupilNamed } from "../picker.js";
import { act, showUi, state } from "../state.js";

const FEW = 3;
const answer = (options) => act("answer", { options });
const sentence = (text) => text[0].toUpperCase() + text.slice(1);

export function questions() {
  const { reading, year } = state.view;
  if (state.projector)
    return !reading.ready && problem("Show marks and notes to see what must be settled.");
  return [
    reading.problem && problem(reading.problem),
    reading.questions.filter(({ stops }) => stops).map(question),
    reading.unknown_names > FEW ? manyNames(reading) : reading.names.map(question),
    reading.questions.filter(({ stops }) => !stops).map(question),
    year && reading.unknown_names > 0 && pupilList(),
  ];
}

/** A line beside the button that leads on, since a question may be out of sight. */
export function unsettled() {
  const reveal = () =>
    document.querySelector(".problem, .question.stops")?.scrollIntoView({ block: "center" });
  return h(
    "p.verdict",
    { role: "status" },
    !state.view.reading.ready && [
      icon("broken"),
      "Something must be settled first.",
      link("Show what", reveal),
    ],
  );
}

const manyNames = ({ unknown_names: count, names, suggestions }) =>
  h(
    "section.question.stops",
    h("h2", `${counted(count, "name")} could not be matched to a pupil of the roster.`),
    h(
      "div.row",
      suggestions &&
        button("Take every suggestion of one pupil", () => answer({ accept_suggestions: true })),
      button("Leave out names that are no pupil’s", () => answer({ skip_unknown: true })),
    ),
    folded("Settle them one by one", names.map(question)),
  );

function question({ text, stops, place, headers, rows, choices, order, alias }) {
  const pick = (data) =>
    act("answer", () => ({ options: { aliases: { [alias]: pupilNamed(data.get("pupil")).id } } }));
  return h(
    "section.question",
    { key: text, class: { stops } },
    h("h2", text),
    rows.length > 0 && table(`Rows of ${place}`, [`Row in ${place}`, ...headers], rows),
    order.length > 0 && ordering(text, order),
    h(
      "div.row",
      choices.map(({ label, options }) => button(sentence(label), () => answer(options))),
      alias != null &&
        state.view.year &&
        form(pick, pupilField("Another pupil", "pupil"), h("button", "Use this pupil")),
    ),
  );
}

function ordering(text, given) {
  const levels = state.ui.orders?.[text] ?? given;
  const shift = (at, by) => () => {
    const shifted = [...levels];
    if (levels[at + by] !== undefined) shifted.splice(at + by, 0, ...shifted.splice(at, 1));
    showUi({ orders: { ...state.ui.orders, [text]: shifted } });
  };
  const entry = (level, at) =>
    h(
      "li",
      { key: level },
      h("span", level),
      link("Earlier", shift(at, -1), { "aria-label": `Earlier: ${level}` }),
      link("Later", shift(at, 1), { "aria-label": `Later: ${level}` }),
    );
  return [
    h("p.soft", "Put the lowest level first."),
    h("ol.order", levels.map(entry)),
    primary("Use this order", () => answer({ prior_levels: levels })),
  ];
}

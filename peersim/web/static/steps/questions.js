// What the readers could not settle: each question with its rows and its answers.

import { h } from "../dom.js";
import { button, link, primary, table } from "../parts.js";
import { act, showUi, state } from "../state.js";

const answer = (options) => act("answer", { options });
const sentence = (text) => text[0].toUpperCase() + text.slice(1);

export function question({ text, stops, place, headers, rows, choices, order }) {
  return h(
    "section.question",
    { key: text, class: { stops } },
    h("h2", text),
    rows.length > 0 && table(`Rows of ${place}`, [`Row in ${place}`, ...headers], rows),
    order.length > 0 && ordering(text, order),
    h(
      "div.row",
      choices.map(({ label, options }) => button(sentence(label), () => answer(options))),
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

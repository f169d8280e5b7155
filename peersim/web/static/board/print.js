// What a printer gets in place of the board: a page for each class, with names only.

import { h } from "../dom.js";
import { state } from "../state.js";

const LINES = 30;

export function printedLists(members) {
  const { title, year, board } = state.view;
  return h(
    "div.printed",
    members.map((pupils, label) =>
      h(
        "section",
        h("p", title),
        h("h2", board.classes[label].title),
        h(
          "ol",
          { class: { long: pupils.length > LINES } },
          pupils.map((pupil) => h("li", year.pupils[pupil].name)),
        ),
      ),
    ),
  );
}

// The panel of the selected pupil: friends, conflicts, rules, and the best moves.

import { h } from "../dom.js";
import { button, folded, form, icon, iconButton, link } from "../parts.js";
import { go, showUi, state } from "../state.js";
import { lock, move, startSwap, swap } from "./moving.js";
import { pupilLink } from "./overview.js";

export function pupilPanel(pupil, { answer, fresh }) {
  const { year, board } = state.view;
  const locked = board.locked.includes(pupil);
  const others = board.classes.map(
    ({ title, locked }, to) =>
      to !== board.labels[pupil] && !locked && h("option", { value: to }, title),
  );
  function edit() {
    state.ui.editing = year.pupils[pupil].id;
    go("pupils");
  }
  const close = () => showUi({ selected: null, reveal: pupil, revealFocus: true });
  return [
    h(
      "div.heading",
      h("h2.grow", year.pupils[pupil].name),
      iconButton("close", "Close the pupil’s details", close),
    ),
    h(
      "div.moving",
      { key: `${pupil} ${board.labels[pupil]}` },
      form(
        (data) => move(pupil, Number(data.get("to"))),
        h(
          "select",
          {
            name: "to",
            "aria-label": "Move to",
            required: true,
            disabled: locked,
            value: state.ui.target ?? "",
            onchange: (e) => (state.ui.target = e.target.value),
          },
          h("option", { value: "" }, "Move to…"),
          others,
        ),
        h("button", { disabled: locked }, "Move"),
      ),
    ),
    h(
      "div.row.actions",
      button("Swap…", () => startSwap(pupil), {
        disabled: locked,
        "aria-pressed": state.ui.swapping === pupil,
      }),
      button(locked ? "Unlock" : "Lock", () => lock([pupil], !locked)),
      !state.projector && link("Edit", edit),
    ),
    answer && !state.projector && details(pupil, answer, fresh),
  ];
}

const verdict = (kept) =>
  kept != null && [icon(kept ? "kept" : "broken"), h("span.unseen", kept ? "Kept: " : "Broken: ")];

function details(pupil, { ties, rules, moves, facts }, fresh) {
  const { board } = state.view;
  const tie = ({ pupil: other, kept, wanted, note }) =>
    h(
      "li",
      verdict(kept) || (wanted && icon("elsewhere")),
      h("span.grow", pupilLink(other)),
      h("small", note ?? board.classes[board.labels[other]].title),
    );
  const groups = (some) =>
    [...new Set(some.map(({ group }) => group))].map((title) =>
      h(
        "section",
        { key: title },
        h("h3", title),
        h("ul.ties", some.filter(({ group }) => group === title).map(tie)),
      ),
    );
  const suggestion = ({ text, effects, to, other }) =>
    h(
      "li",
      button(
        [h("span", text), h("small", effects)],
        () => (other == null ? move(pupil, to) : swap(pupil, other)),
        { disabled: !fresh },
      ),
    );
  return [
    groups(ties.filter(({ wanted }) => wanted != null)),
    rules.length > 0 &&
      h(
        "section",
        h("h3", "Rules"),
        h(
          "ul.ties",
          rules.map(({ text, kept }) => h("li", verdict(kept), text)),
        ),
      ),
    moves.length > 0 && h("section", h("h3", "Best moves"), h("ul.moves", moves.map(suggestion))),
    groups(ties.filter(({ wanted }) => wanted == null)),
    folded(
      "In the roster",
      h(
        "dl.facts",
        facts.map(([header, value]) => [h("dt", header), h("dd", value)]),
      ),
    ),
  ];
}

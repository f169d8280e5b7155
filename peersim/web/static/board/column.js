// One class: its name, its charts and its cards.

import { h } from "../dom.js";
import { icon, iconButton } from "../parts.js";
import { showUi, state } from "../state.js";
import { charts } from "./charts.js";
import { choose, draggable, landing, lock, move, swap } from "./moving.js";

export function column(label, pupils, marks) {
  const { title, off } = state.view.board.classes[label];
  const allLocked = pupils.length > 0 && pupils.every((pupil) => marks.locked.has(pupil));
  return h(
    "section.column",
    {
      key: label,
      "aria-label": title,
      class: { over: state.ui.over === `class ${label}` },
      ...landing(`class ${label}`, label, (pupil) => move(pupil, label)),
    },
    h(
      "header",
      h(
        "div.name",
        h("h2", { title }, title),
        h(
          "span.size",
          { class: { off } },
          off && icon("broken"),
          pupils.length,
          h("span.unit", pupils.length === 1 ? " pupil" : " pupils"),
          off && h("span.unseen", ", breaks a rule"),
        ),
        iconButton("lock", `Lock all of ${title}`, () => lock(pupils, !allLocked), {
          "aria-pressed": allLocked,
        }),
      ),
      charts(label),
    ),
    h(
      "ul.cards",
      pupils.map((pupil) => card(pupil, label, marks)),
    ),
  );
}

function card(pupil, label, marks) {
  const { ui, projector } = state;
  const { name, sex, prior, tags } = state.view.year.pupils[pupil];
  const [locked, tie, was] = [marks.locked.has(pupil), marks.ties.get(pupil), marks.was?.[pupil]];
  const badge = tie?.badge ?? was;
  const mark = (kind, text) =>
    h("span.mark", { title: text }, icon(kind), h("span.unseen", `, ${text}`));
  const canSwap = ui.dragged != null && state.view.board.labels[ui.dragged] !== label && !locked;
  return h(
    "li",
    { key: pupil },
    h(
      "div.card",
      {
        id: `pupil-${pupil}`,
        role: "button",
        tabindex: pupil === marks.tabStop ? 0 : -1,
        "aria-pressed": ui.selected === pupil,
        class: {
          locked,
          tied: badge,
          drawn: tie?.wanted === true,
          opposed: tie?.wanted === false,
          lifted: ui.dragged === pupil || ui.swapping === pupil,
          found: marks.found?.has(pupil),
          faded: marks.found && !marks.found.has(pupil),
        },
        onclick: () => choose(pupil),
        onkeydown: (event) => press(event, pupil),
        onfocus: () => (ui.focused = pupil) !== marks.tabStop && queueMicrotask(() => showUi({})),
        ...(locked ? {} : draggable(pupil)),
      },
      h(
        "span.words",
        h("span.who", name),
        badge && h("span.badge", badge),
        !projector && tags.map((tag) => h("span.tag", tag)),
      ),
      sex && [
        h("span.sex", { "aria-hidden": true, class: { [sex]: true } }, sex[0].toUpperCase()),
        h("span.unseen", `, ${sex}`),
      ],
      !projector && marks.broken.has(pupil) && mark("broken", "breaks a rule"),
      !projector && marks.unlucky.has(pupil) && mark("wish", "no wish met"),
      locked && mark("lock", "locked"),
      !projector &&
        prior != null &&
        h("span.prior", { "--share": prior, title: "Prior achievement", "aria-hidden": true }),
    ),
    canSwap &&
      h(
        "span.swap",
        {
          class: { over: ui.over === `pupil ${pupil}` },
          ...landing(`pupil ${pupil}`, label, (dragged) => swap(dragged, pupil)),
        },
        icon("swap"),
      ),
  );
}

function press(event, pupil) {
  if (event.key !== "Enter" && event.key !== " ") return;
  event.preventDefault();
  choose(pupil);
}

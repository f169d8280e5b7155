// One class: its name, its charts and its cards.

import { h, lazy } from "../dom.js";
import { icon, iconButton } from "../parts.js";
import { act, showUi, state } from "../state.js";
import { charts } from "./charts.js";
import { choose, draggable, landing, move, swap } from "./moving.js";

export function column(label, pupils, marks) {
  const { key: home, title, off, locked } = state.view.board.classes[label];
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
        iconButton("lock", `Lock ${title}`, () => act("lock_class", { home, on: !locked }), {
          "aria-pressed": locked,
        }),
      ),
      lazy("div", "charts", [state.view.board, state.projector], () => charts(label)),
    ),
    h(
      "ul.cards",
      pupils.map((pupil) => card(pupil, label, marks)),
    ),
  );
}

/** With thousands of cards, only those whose look has changed may be drawn again. */
function card(pupil, label, marks) {
  const { ui, projector, view } = state;
  const [locked, tie] = [marks.locked.has(pupil), marks.ties.get(pupil)];
  const look = {
    about: view.year.pupils[pupil],
    projector,
    locked,
    badge: tie?.badge ?? (marks.was ? marks.was[pupil] : marks.moved.get(pupil)),
    wanted: tie?.wanted,
    broken: !projector && marks.broken.has(pupil),
    unlucky: !projector && marks.unlucky.has(pupil),
    found: marks.found?.has(pupil),
    selected: ui.selected === pupil,
    lifted: ui.dragged === pupil || ui.swapping === pupil,
    tabStop: marks.tabStop === pupil,
    swappable: marks.entered === label && !locked,
    over: ui.over === `pupil ${pupil}`,
  };
  return lazy("li", pupil, Object.values(look), () =>
    h("li", face(pupil, look), look.swappable && swapSign(pupil, label, look.over)),
  );
}

function face(pupil, { about, projector, locked, badge, wanted, found, ...look }) {
  const { name, sex, prior, tags } = about;
  const mark = (kind, text) =>
    h("span.mark", { title: text }, icon(kind), h("span.unseen", `, ${text}`));
  return h(
    "div.card",
    {
      id: `pupil-${pupil}`,
      role: "button",
      tabindex: look.tabStop ? 0 : -1,
      "aria-pressed": look.selected,
      class: {
        locked,
        found,
        faded: found === false,
        lifted: look.lifted,
        tied: badge,
        drawn: wanted,
        opposed: wanted === false,
      },
      onclick: () => choose(pupil),
      onkeydown: (event) => press(event, pupil),
      onfocus: () => focusOn(pupil),
      ...(locked ? {} : draggable(pupil)),
    },
    h(
      "span.words",
      h("span.who", { title: name }, name),
      badge && h("span.badge", { title: badge }, badge),
      !projector && tags.map((tag) => h("span.tag", tag)),
    ),
    sex && [
      h("span.sex", { "aria-hidden": true, class: { [sex]: true } }, sex[0].toUpperCase()),
      h("span.unseen", `, ${sex}`),
    ],
    look.broken && mark("broken", "breaks a rule"),
    look.unlucky && mark("wish", "no wish met"),
    locked && mark("lock", "locked"),
    !projector &&
      prior != null &&
      h("span.prior", { "--share": prior, title: "Attainment", "aria-hidden": true }),
  );
}

const swapSign = (pupil, label, over) =>
  h(
    "span.swap",
    { class: { over }, ...landing(`pupil ${pupil}`, label, (dragged) => swap(dragged, pupil)) },
    icon("swap"),
  );

function focusOn(pupil) {
  if (state.ui.focused === pupil) return;
  state.ui.focused = pupil;
  queueMicrotask(() => showUi({})); // The focus may come while the page is being drawn.
}

function press(event, pupil) {
  if (event.key !== "Enter" && event.key !== " ") return;
  event.preventDefault();
  choose(pupil);
}

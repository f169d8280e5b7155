// Step 4: a column for each class and a card for each pupil.

import { h, lazy } from "../dom.js";
import { startJob } from "../job.js";
import { button, counted, icon, link, primary } from "../parts.js";
import { lookFor } from "../picker.js";
import { act, atRevision, inTurn, lookUp, send, showUi, state } from "../state.js";
import { column } from "./column.js";
import { onKey, select } from "./moving.js";
import { overview } from "./overview.js";
import { printedLists } from "./print.js";
import { pupilPanel } from "./pupil.js";
import { versions } from "./versions.js";

const COMPACT_ACROSS = 12;

export function board() {
  const { year, board } = state.view;
  const { ui } = state;
  if (!year.pupils[ui.selected]) ui.selected = null;
  if (!board.versions.some(({ key }) => key === ui.compared)) ui.compared = null;
  const details = ui.selected == null ? null : lookUp("pupil", `/pupils/${ui.selected}`);
  const earlier = ui.compared == null ? null : lookUp("version", `/versions/${ui.compared}`).answer;
  const compact = Boolean(ui.compact);
  const members = board.classes.map(() => []);
  for (const pupil of year.order) members[board.labels[pupil]].push(pupil);
  const found = ui.search ? lookFor(ui.search) : null;
  const ties = (!state.projector && details?.answer?.ties.filter(({ badge }) => badge)) || [];
  const marks = {
    locked: new Set(board.locked),
    broken: new Set(board.broken.flatMap(({ pupils }) => pupils)),
    unlucky: new Set(board.unlucky),
    ties: new Map(ties.map((tie) => [tie.pupil, tie]).reverse()),
    found: found && new Set(found),
    was: earlier?.was,
    moved: new Map(board.moved),
    entered: ui.entered,
    tabStop: year.pupils[ui.focused] ? ui.focused : members.flat()[0],
  };
  return [
    h("h1.unseen", "Board"),
    toolbar(board, found, compact),
    h(
      "div.workspace",
      h(
        "div.columns",
        {
          role: "group",
          "aria-label": "Classes",
          "--letters": year.name_length,
          "--across": Math.min(members.length, COMPACT_ACROSS),
          class: { dragging: ui.dragged != null, compact },
          onkeydown: (e) => onKey(e, members),
        },
        members.map((pupils, label) => column(label, pupils, marks)),
      ),
      (!compact || details || ui.versions) &&
        h(
          "aside.panel",
          { "aria-label": "Details", tabindex: 0 },
          !compact && figures(board),
          panel(details, earlier),
        ),
    ),
    lazy("div", "printed", [board, state.view.title], () => printedLists(members)),
  ];
}

function panel(details, earlier) {
  if (details) return pupilPanel(state.ui.selected, details);
  return state.ui.versions ? versions(earlier) : overview();
}

/** After drawing: a moved card is a new element, which needs the focus back. */
export function settleBoard() {
  const card = document.getElementById(`pupil-${state.ui.reveal}`);
  if (!card || state.busy) return;
  if (state.ui.revealFocus) card.focus({ preventScroll: true });
  card.scrollIntoView({ block: "nearest", inline: "nearest" });
  state.ui.reveal = null;
}

const figures = ({ figures }) =>
  h(
    "ul.figures",
    figures.map(({ text, detail, icon: name }) =>
      h("li", icon(name), h("div", h("strong", text), detail && h("small", detail))),
    ),
  );

function toolbar({ locked, classes, figures }, found, compact) {
  const { ui } = state;
  const search = ({ target }) => {
    const reveal = target.value ? lookFor(target.value)[0] : null;
    showUi({ search: target.value, reveal, revealFocus: false });
  };
  return h(
    "div.toolbar",
    h("input", {
      id: "search",
      type: "search",
      placeholder: "Find a pupil",
      "aria-label": "Find a pupil",
      value: ui.search,
      oninput: search,
      onkeydown(event) {
        if (event.key !== "Enter" || !found?.length) return;
        event.preventDefault();
        ui.search = "";
        select(found[0]);
      },
    }),
    button("Compact", () => showUi({ compact: !compact }), {
      "aria-pressed": compact,
      title: "Show all classes at once, with names alone.",
    }),
    compact &&
      !found &&
      h(
        "small",
        figures
          .slice(0, 3)
          .map(({ text }) => text)
          .join(" · "),
      ),
    h("small", { role: "status" }, found && `${counted(found.length, "pupil")} found`),
    h("span.grow"),
    (locked.length > 0 || classes.some((one) => one.locked)) &&
      link(`Unlock all ${locked.length}`, () => act("unlock_all")),
    button(locked.length ? "Improve the rest" : "Improve", () => startJob("improve"), {
      title: "Mend rules and improve the lists with few moves. Locked pupils stay.",
    }),
    button("Versions", () => showUi({ versions: !ui.versions, selected: null, compared: null }), {
      "aria-pressed": Boolean(ui.versions),
    }),
    button("Print lists", () => print()),
    primary("Download workbook", () => inTurn(download)),
  );
}

async function download() {
  const workbook = await (await send("GET", atRevision("/workbook"))).blob();
  const href = URL.createObjectURL(workbook);
  Object.assign(document.createElement("a"), {
    href,
    download: `${state.view.title}.xlsx`,
  }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  state.said = "The workbook is in your downloads.";
}

addEventListener("keydown", (event) => {
  if (
    !document.querySelector("main:not([inert]) .columns") ||
    event.target.matches("input:not([type=checkbox])")
  )
    return;
  const key = event.key.toLowerCase();
  const command = event.ctrlKey || event.metaKey;
  if (command && (key === "z" || key === "y")) {
    const action = key === "y" || event.shiftKey ? "redo" : "undo";
    const inCard = event.target.matches(".card");
    act(action, () => {
      if (inCard) Object.assign(state.ui, { reveal: state.ui.focused, revealFocus: true });
      return state.view[action] && {};
    });
  } else if (key === "/" && !command) document.getElementById("search").focus();
  else if (key === "escape")
    showUi({ reveal: state.ui.selected, revealFocus: true, selected: null, swapping: null });
  else return;
  event.preventDefault();
});

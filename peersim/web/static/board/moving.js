// Selecting, moving, swapping and locking, by mouse and by keyboard.

import { act, showUi, state } from "../state.js";

const idOf = (pupil) => state.view.year.pupils[pupil].id;
const classKey = (label) => state.view.board.classes[label].key;

function change(action, pupil, details) {
  Object.assign(state.ui, { reveal: pupil, revealFocus: true, swapping: null, target: "" });
  return act(action, details);
}

export const move = (pupil, to) => change("move", pupil, { pupil: idOf(pupil), to: classKey(to) });
export const swap = (pupil, other) =>
  change("swap", pupil, { pupil: idOf(pupil), other: idOf(other) });
export const lock = (pupils, on) => act("lock", { pupils: pupils.map(idOf), on });
export const select = (pupil) => showUi({ selected: pupil, reveal: pupil, revealFocus: true });

export function startSwap(pupil) {
  const who = state.projector ? "" : ` ${state.view.year.pupils[pupil].name}`;
  state.said = `Choose the pupil to swap with${who}. Escape cancels.`;
  showUi({ swapping: pupil, reveal: pupil, revealFocus: true });
}

export function choose(pupil) {
  const { swapping, selected } = state.ui;
  if (swapping != null && swapping !== pupil) swap(swapping, pupil);
  else showUi({ selected: selected === pupil ? null : pupil, swapping: null });
}

/** `members` holds the pupils of each class in the order shown. */
export function onKey(event, members) {
  if (!event.target.matches(".card") || event.ctrlKey || event.metaKey || event.altKey) return;
  const pupil = state.ui.focused;
  const { labels, locked } = state.view.board;
  const across = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  const down = { ArrowUp: -1, ArrowDown: 1, Home: -Infinity, End: Infinity }[event.key];
  const key = event.key.toLowerCase();
  if (across && event.shiftKey) {
    change("move", pupil, () => {
      const to = state.view.board.labels[pupil] + across;
      return members[to] && { pupil: idOf(pupil), to: classKey(to) };
    });
  } else if (across || down) {
    const filled = members.filter((pupils) => pupils.length);
    const own = members[labels[pupil]];
    const next = filled[filled.indexOf(own) + (across ?? 0)] ?? own;
    const row = Math.max(0, Math.min(next.length - 1, own.indexOf(pupil) + (down ?? 0)));
    showUi({ focused: next[row], reveal: next[row], revealFocus: true });
  } else if (key === "l") lock([pupil], !locked.includes(pupil));
  else if (key === "s") state.ui.swapping == null ? startSwap(pupil) : choose(pupil);
  else return;
  event.preventDefault();
}

const endDrag = () => showUi({ dragged: null, over: null, entered: null });

export const draggable = (pupil) => ({
  draggable: "true",
  ondragstart({ dataTransfer }) {
    dataTransfer.effectAllowed = "move";
    dataTransfer.setData("application/x-peersim", "pupil");
    state.ui.dragged = pupil;
    setTimeout(() => showUi({})); // Chromium gives up a drag if the page changes as it starts.
  },
  ondragend: endDrag,
});

/** The handlers of a place in class `label` where a dragged card may land. */
export function landing(name, label, land) {
  const allowed = () =>
    state.ui.dragged != null && state.view.board.labels[state.ui.dragged] !== label;
  const over = (event) => {
    const target = allowed() ? name : null;
    event.stopPropagation();
    if (target) event.preventDefault();
    if (state.ui.over !== target) showUi({ over: target, entered: target ? label : null });
  };
  return {
    ondragenter: over,
    ondragover: over,
    ondrop(event) {
      event.preventDefault();
      event.stopPropagation();
      if (allowed()) land(state.ui.dragged);
      endDrag();
    },
  };
}

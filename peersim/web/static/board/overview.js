// The panel while no pupil is selected: what needs attention, and how to use the board.

import { h } from "../dom.js";
import { startJob } from "../job.js";
import { bullets, folded, icon, link } from "../parts.js";
import { lookUp, showUi, state } from "../state.js";
import { select } from "./moving.js";

const MANY = 12;
const KEYS = [
  ["Arrows", "Go from card to card"],
  ["Enter", "Select"],
  ["Shift ← →", "Move to the next class"],
  ["S", "Swap: press on both pupils"],
  ["L", "Lock or unlock"],
  ["Ctrl Z, Ctrl Y", "Undo, redo"],
  ["/", "Find a pupil"],
];

export const pupilLink = (pupil) => link(state.view.year.pupils[pupil].name, () => select(pupil));

export function overview() {
  return [!state.projector && findings(), help()];
}

function findings() {
  const { broken, sharing, unlucky, warnings } = state.view.board;
  const rule = ({ text, pupils }) =>
    h("li", pupils.length ? link(text, () => select(pupils[0])) : text);
  const part = (title, items) =>
    items.length > 0 && h("section", { key: title }, h("h2", title), h("ul.bullets", items));
  const { classes, labels } = state.view.board;
  const names = classes.map(({ title }, label) => {
    const own = state.view.year.order.filter((at) => labels[at] === label && unlucky.includes(at));
    const links = own.map((pupil, at) => [at > 0 && ", ", pupilLink(pupil)]);
    return own.length > 0 && h("p.unlucky", h("strong", `${title}: `), links);
  });
  return [
    part("Broken rules", broken.map(rule)),
    part("Better apart, but together", sharing.map(rule)),
    unlucky.length > MANY
      ? folded(`No wish met (${unlucky.length})`, names)
      : unlucky.length > 0 && h("section", h("h2", "No wish met"), names),
    unlucky.length > 0 && costs(),
    warnings.length > 0 && h("section.caution", h("h2", "Keep in mind"), bullets(warnings)),
    summary(),
  ];
}

function costs() {
  const { answer, fresh } = state.ui.costs ? lookUp("costs", "/costs") : {};
  if (fresh && answer.costs.length)
    return h("section", h("h2", "What the rules cost"), bullets(answer.costs));
  const find = async () => (await startJob("costs")) && showUi({ costs: true });
  return h("p", link("Which rules cost them a friend?", find));
}

function summary() {
  const answer = state.ui.summary && lookUp("summary", "/summary").answer;
  return h(
    "details",
    {
      open: Boolean(state.ui.summary),
      ontoggle: (event) => showUi({ summary: event.target.open }),
    },
    h("summary", "The full summary"),
    answer && bullets([...answer.findings, ...answer.notes]),
  );
}

function help() {
  const sign = (picture, text) => [h("dt", picture), h("dd", text)];
  return [
    h(
      "p.soft",
      "Drag a card to another class to move the pupil, or onto a card’s ",
      icon("swap"),
      h("span.unseen", "swap sign"),
      " to swap. Select a pupil to see more.",
    ),
    folded(
      "Signs and keys",
      h(
        "dl.facts",
        sign(h("span.sex.girl", "G"), "Girl"),
        sign(h("span.sex.boy", "B"), "Boy"),
        sign(h("span.prior", { "--share": 0.7 }), "Attainment: fuller is higher"),
        sign(icon("broken"), "Breaks a rule"),
        sign(icon("wish"), "Has no wish met"),
        sign(icon("lock"), "Locked"),
        KEYS.map(([keys, effect]) => sign(h("kbd", keys), effect)),
      ),
    ),
  ];
}

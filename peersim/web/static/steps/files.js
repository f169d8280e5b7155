// Step 1: the roster, and the files that may go with it.

import { h } from "../dom.js";
import { icon, link, primary } from "../parts.js";
import { act, go, inTurn, state } from "../state.js";
import { chooser, dropTarget, upload } from "../uploads.js";

const ROLES = {
  roster: ["Roster", "A row for each pupil, or a workbook from peersim that you have edited."],
  friends: ["Friendship form", "The answers of a form on which pupils named their friends."],
  rules: ["Rules", "Who must be apart, together, or in a given class."],
  model: ["Model", "The model folder of a study. With it, peersim predicts friends and gains."],
  previous_ties: [
    "Previous ties",
    "Last year’s friendships and conflicts, for a model that uses them.",
  ],
};

export function files() {
  const given = state.view.files;
  const roles = Object.keys(ROLES).filter(
    (role) => role !== "previous_ties" || given.model || given[role],
  );
  return [
    h("h1", "Your files"),
    h(
      "p.lead",
      "Only the roster is needed. You see what a new file would change before you accept it.",
    ),
    h(
      "ul.rows",
      roles.map((role) => slot(role, given[role])),
    ),
    h(
      "div.onward",
      primary("Next: check the pupils", () => go("pupils")),
    ),
  ];
}

function slot(role, name) {
  const [title, help] = ROLES[role];
  const take = (chosen) => inTurn(() => upload(role, chosen));
  const verb = name ? "Replace" : "Choose";
  return h(
    "li",
    { key: role, ...dropTarget(take) },
    h("div.grow", h("strong", title), h("div.soft", help)),
    name && h("span.file", icon("file"), name),
    name &&
      role !== "roster" &&
      link("Remove", () => act("remove_file", { role }), { "aria-label": `Remove ${title}` }),
    chooser(verb, `${verb} ${title}`, take, { folder: role === "model" }),
  );
}

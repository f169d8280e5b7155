// Who would join and leave, who may be the same child, and what else a file would change.

import { h } from "../dom.js";
import { bullets, button, counted, field, folded, form, link, menu } from "../parts.js";
import { act } from "../state.js";

const FEW = 12;
const identify = (same) => act("identify", { same });

const part = (title, count, ...children) =>
  count > 0 &&
  h(
    "section",
    { key: title },
    count > FEW
      ? folded(`${title} (${count})`, children)
      : [h("h2", `${title} (${count})`), children],
  );

export function changes({ pupils, joining, leaving, lists, other }, first) {
  const fresh = first && joining.length === pupils;
  const nothing = !first && !joining.length && !leaving.length && !lists.length && !other;
  const person = ({ name, text }, ...more) => h("li", h("span.grow", name), h("small", text), more);
  const stay = ({ key, name }) =>
    link("Keep", () => act("keep_pupils", { pupils: [key] }), { "aria-label": `Keep ${name}` });
  return h(
    "section.sheet.changes",
    h("p", h("strong", `${counted(pupils, "pupil")} will be placed.`), " ", other),
    nothing && h("p", "No pupil, class or rule would change."),
    part("Leaving", leaving.length, [
      h(
        "ul.lines",
        leaving.map((one) => person(one, stay(one))),
      ),
      leaving.length > 1 &&
        link("Keep them all", () => act("keep_pupils", { pupils: leaving.map(({ key }) => key) })),
    ]),
    !fresh &&
      part(
        "Joining",
        joining.length,
        h(
          "ul.lines",
          joining.map((one) => person(one)),
        ),
      ),
    joining.length > 0 && leaving.length > 0 && sameChild(joining, leaving),
    lists.map(([title, items]) => part(title, items.length, bullets(items))),
  );
}

function sameChild(joining, leaving) {
  const choices = (people, value) =>
    people.map((one) => h("option", { value: one[value] }, one.name));
  return folded(
    "A leaver and a newcomer are the same child",
    form(
      (data) => identify({ [data.get("row")]: data.get("key") }),
      field("Leaver", h("select", { name: "key" }, choices(leaving, "key"))),
      field("Newcomer", h("select", { name: "row" }, choices(joining, "row"))),
      h("button", "They are the same child"),
    ),
  );
}

export function samePupils(rows) {
  const open = rows.filter(({ open }) => open);
  const clear = open.filter(({ candidates }) => candidates.length === 1);
  const all = (some, answer) => () =>
    identify(Object.fromEntries(some.map((one) => [one.row, answer(one)])));
  const one = ({ row, text, candidates, answer, open }) =>
    h(
      "section.question",
      { key: `same ${row}`, class: { stops: open } },
      h("h2", `Is ${text} a pupil whom you have already?`),
      h(
        "div.row",
        candidates.map(({ key, text }) =>
          button(`Yes: ${text}`, () => identify({ [row]: key }), {
            "aria-pressed": answer === key,
          }),
        ),
        button("No, a new pupil", () => identify({ [row]: "" }), { "aria-pressed": answer === "" }),
      ),
    );
  if (rows.length <= FEW) return rows.map(one);
  return h(
    "section.question",
    { class: { stops: open.length > 0 } },
    h("h2", `${counted(rows.length, "row")} may be pupils whom you have already.`),
    clear.length > 0 &&
      folded(
        `Take the only candidate (${clear.length})`,
        bullets(clear.map(({ text, candidates }) => `${text} is ${candidates[0].text}`)),
        button(
          "Yes, they are the same",
          all(clear, ({ candidates }) => candidates[0].key),
        ),
      ),
    open.length > 0 &&
      button(
        `The other ${open.length} are all new pupils`,
        all(open, () => ""),
      ),
    folded(
      "Settle them one by one",
      [...open, ...rows.filter((r) => !r.open)].slice(0, 40).map(one),
    ),
  );
}

export const lacking = (columns) =>
  columns.length > 0 &&
  h(
    "section.question",
    h("h2", "This file lacks some of your columns."),
    h(
      "div.row",
      columns.map(({ header, fate, choices }) =>
        field(
          header,
          menu(choices, fate, (to) => act("follow_column", { header, to })),
        ),
      ),
    ),
  );

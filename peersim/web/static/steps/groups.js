// Rules about groups, and the order of the aims that are met as far as possible.

import { h } from "../dom.js";
import { button, field, folded, form, link, menu } from "../parts.js";
import { pupilField, pupilNamed } from "../picker.js";
import { act, inTurn, showUi, state } from "../state.js";
import { classTicks, line } from "./rules.js";

const LIST = "=list";

export function groups() {
  const { groups } = state.view.year;
  if (state.projector) return [h("h2", "Groups"), h("p.soft", "Hidden while marks and notes are.")];
  const edit = ({ key, rule }) => showUi({ group: { ...rule, key } });
  return [
    h("h2", groups.length ? `Groups (${groups.length})` : "Groups"),
    !groups.length && h("p.soft", "Limit a need in each class, or keep a group together or apart."),
    h(
      "ul.lines",
      groups.map((one) => line(one, edit)),
    ),
    state.ui.group ? editor(state.ui.group) : button("Add a rule about a group", start),
  ];
}

function start() {
  const [first] = state.view.year.group_columns;
  const group = first ? { columns: [first.header], values: ["*"] } : { columns: [], values: [] };
  showUi({ group: { kind: "cap", pupils: [], classes: [], ...group } });
}

function editor({ key, ...rule }) {
  const change = (changes) => showUi({ group: { ...rule, key, ...changes } });
  async function save(data) {
    const most = data.get("most") ? Number(data.get("most")) : null;
    const given = { ...rule, most, soft: data.has("soft"), classes: data.getAll("class") };
    if (await act("put_group", { rule: given, replacing: key })) showUi({ group: null });
  }
  const { kind } = rule;
  return h(
    "section.question",
    { key: key ?? "new", "data-reveal": true },
    h("div.row", conditions(rule, change)),
    !rule.columns.length && listed(rule, change),
    form(
      save,
      field(
        "Rule for the group",
        menu(state.view.year.group_kinds, kind, (kind) => change({ kind })),
      ),
      kind === "cap" &&
        field(
          "At most",
          h("input", { type: "number", name: "most", min: 0, required: true, initial: rule.most }),
        ),
      kind === "only_in" && classTicks(rule.classes),
      ["cap", "spread"].includes(kind) &&
        h(
          "label.check",
          h("input", { type: "checkbox", name: "soft", initial: Boolean(rule.soft) }),
          "Only if possible",
        ),
      h("button.primary", "Save the rule"),
      button("Cancel", () => showUi({ group: null })),
    ),
  );
}

/** A column and a value, and perhaps more of them, all of which a pupil must have. */
function conditions({ kind, columns, values }, change) {
  const known = state.view.year.group_columns;
  const headers = known.map(({ header }) => [header, header]);
  const each = ["cap", "only_in"].includes(kind) ? "Yes" : "Each value by itself";
  const setColumn = (at) => (to) => {
    if (to === LIST) change({ columns: [], values: [] });
    else if (!to) change({ columns: columns.toSpliced(at, 1), values: values.toSpliced(at, 1) });
    else
      change({
        columns: columns.toSpliced(at, 1, to),
        values: values.toSpliced(at, 1, "*"),
        pupils: [],
      });
  };
  const valueMenu = (column, at) => {
    const own = known.find(({ header }) => header === column)?.values ?? [];
    const all = [...new Set([...own, values[at]])].filter((value) => value && value !== "*");
    const choices = [["*", "Any value"], ["", each], ...all.map((value) => [value, value])];
    return field(
      `Value of ${column}`,
      menu(choices, values[at], (to) => change({ values: values.toSpliced(at, 1, to) })),
    );
  };
  const further = (at) =>
    field("And", menu([["", "Nothing else"], ...headers], columns[at] ?? "", setColumn(at)));
  return [
    field(
      "Group",
      menu([...headers, [LIST, "Pupils whom I pick"]], columns[0] ?? LIST, setColumn(0)),
    ),
    columns.map((column, at) => [valueMenu(column, at), further(at + 1)]),
  ];
}

function listed({ pupils }, change) {
  const name = (id) => state.view.year.pupils.find((pupil) => pupil.id === id)?.name;
  const add = (data, element) =>
    inTurn(() => {
      change({ pupils: [...new Set([...pupils, pupilNamed(data.get("member")).id])] });
      element.reset();
    });
  const drop = (id) => () => change({ pupils: pupils.filter((other) => other !== id) });
  return [
    form(add, pupilField("Pupil of the group", "member"), h("button", "Add to the group")),
    h(
      "div.ticks",
      pupils.map((id) => link(`${name(id)} ✕`, drop(id), { "aria-label": `Take out ${name(id)}` })),
    ),
  ];
}

export function priorities() {
  const aims = state.view.year.priority;
  const shift = (at, by) => () => {
    const order = aims.map(([aim]) => aim);
    order.splice(at + by, 0, ...order.splice(at, 1));
    act("set_option", { name: "priority", value: order });
  };
  const entry = ([aim, text], at) =>
    h(
      "li",
      { key: aim },
      h("span", text),
      link("Up", shift(at, -1), { "aria-label": `Up: ${text}`, disabled: at === 0 }),
      link("Down", shift(at, 1), { "aria-label": `Down: ${text}`, disabled: !aims[at + 1] }),
    );
  return (
    aims.length > 0 &&
    h(
      "section",
      folded(
        "What comes first",
        h("p.soft", "The rules always hold. Where these aims compete, the higher one wins."),
        h("ol.order.aims", aims.map(entry)),
      ),
    )
  );
}

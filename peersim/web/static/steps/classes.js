// Step 3: the classes, what to spread evenly over them, and the rules.

import { h } from "../dom.js";
import { startJob } from "../job.js";
import {
  button,
  checkbox,
  counted,
  field,
  folded,
  form,
  iconButton,
  link,
  primary,
} from "../parts.js";
import { act, go, state } from "../state.js";
import { questions, unsettled } from "./questions.js";
import { conflict, rules } from "./rules.js";
import { settings } from "./settings.js";

export function classes() {
  const { year, lists, classes, reading } = state.view;
  return [
    h("h1", "Classes and rules"),
    h(
      "p.lead",
      `${counted(year.pupils.length, "pupil")} in ${counted(classes.length, "class", "classes")}.`,
    ),
    h("div.halves", h("section.sheet", plan(classes)), h("section.sheet", balance(year))),
    reading.ready ? h("section.sheet", rules()) : questions(),
    year.model &&
      h(
        "section.sheet",
        h("h2", "Predicted gain"),
        h("p.soft", year.model),
        folded("Aims", settings("peers")),
      ),
    h("section", folded("Tolerances and the search", settings("search"))),
    !lists && state.view.earlier.length > 0 && h("section", folded("Earlier lists", earlier())),
    h(
      "div.onward",
      reading.ready ? conflict() : unsettled(),
      lists && reading.ready && button("Back to the board", () => go("board")),
      primary(lists ? "Make new lists" : "Make the lists", () => startJob("make"), {
        disabled: !reading.ready,
      }),
    ),
  ];
}

/** Another number of classes clears the board, whose lists can be had back here. */
function earlier() {
  const restore = async (version) => (await act("restore", { version })) && go("board");
  const entry = (title, at) =>
    h(
      "li",
      h("span.grow", title),
      link("Go back to these", () => restore(at)),
    );
  return h("ul.lines", state.view.earlier.map(entry).reverse());
}

const number = (value, onchange, props) =>
  h("input", {
    type: "number",
    min: 1,
    value,
    onchange: (e) => onchange(e.target.value ? Number(e.target.value) : null),
    ...props,
  });

function plan(classes) {
  const edit = (at, change) =>
    act("name_classes", () => ({
      classes: state.view.classes.map((c, k) => (k === at ? { ...c, ...change } : c)),
    }));
  const setCount = (count) => count && act("count_classes", { count });
  return [
    h("h2", "Classes"),
    h(
      "div.row",
      field("Number of classes", number(classes.length, setCount)),
      field(
        "Largest size",
        number(state.view.year.max_size, (size) => act("limit_size", { size }), {
          placeholder: "any",
        }),
      ),
    ),
    h(
      "div.plan",
      h("small", "Name"),
      h("small", "Size"),
      classes.map(({ name, size }, at) => [
        h("input", {
          value: name,
          "aria-label": `Name of class ${at + 1}`,
          onchange: (e) => edit(at, { name: e.target.value }),
        }),
        number(size, (to) => edit(at, { size: to }), {
          placeholder: "equal",
          "aria-label": `Size of class ${at + 1}`,
        }),
      ]),
    ),
  ];
}

function balance({ balanceable, always }) {
  return [
    h("h2", "Spread evenly"),
    h("p.soft", always),
    h(
      "div.ticks",
      balanceable.map(({ header, on }) =>
        checkbox(header, on, (to) => act("balance", { header, on: to })),
      ),
    ),
    !state.projector && caps(),
  ];
}

function caps() {
  const { caps, groups } = state.view.year;
  const add = (data) =>
    act("add_cap", { group: data.get("group"), most: Number(data.get("most")) });
  const choices = groups.map((group) => h("option", { value: group }, group.replace("=", ": ")));
  return [
    h(
      "ul.lines",
      caps.map(({ cap, text }) =>
        h(
          "li",
          h("span.grow", text),
          iconButton("close", `Remove: ${text}`, () =>
            act("forget", { name: "at_most", entry: cap }),
          ),
        ),
      ),
    ),
    groups.length > 0 &&
      folded(
        "Limit a group in each class",
        form(
          add,
          field("Group", h("select", { name: "group" }, choices)),
          field("At most", h("input", { type: "number", name: "most", min: 0, required: true })),
          h("button", "Add limit"),
        ),
      ),
  ];
}

// Step 3: the classes, what to spread evenly over them, and the rules.

import { h } from "../dom.js";
import { startJob } from "../job.js";
import { button, checkbox, counted, field, folded, iconButton, link, primary } from "../parts.js";
import { act, go, state } from "../state.js";
import { groups, priorities } from "./groups.js";
import { conflict, rules, verdict } from "./rules.js";
import { settings } from "./settings.js";

export function classes() {
  const { year, lists, classes } = state.view;
  return [
    h("h1", "Classes and rules"),
    h(
      "p.lead",
      `${counted(year.pupils.length, "pupil")} in ${counted(classes.length, "class", "classes")}.`,
    ),
    conflict(),
    h("div.halves", h("section.sheet", plan(classes)), h("section.sheet", balance(year))),
    h("section.sheet", groups()),
    h("section.sheet", rules()),
    year.model &&
      h(
        "section.sheet",
        h("h2", "Predicted gain"),
        h("p.soft", year.model),
        folded("Aims", settings(state.view.settings.peers)),
      ),
    priorities(),
    h("section", folded("Leeway and the search", settings(state.view.settings.search))),
    !lists && state.view.earlier.length > 0 && h("section", folded("Earlier lists", earlier())),
    h(
      "div.onward",
      verdict(),
      lists && button("Back to the board", () => go("board"), { key: "back" }),
      primary(lists ? "Make new lists" : "Make the lists", () => startJob("make")),
    ),
  ];
}

/** Without lists there is no board on which to find the versions. */
function earlier() {
  const restore = async (version) => (await act("restore", { version })) && go("board");
  const entry = ([key, title]) =>
    h(
      "li",
      h("span.grow", title),
      link("Go back to these", () => restore(key)),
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
  const setCount = (count) => count && act("count_classes", { count });
  return [
    h("h2", "Classes"),
    h(
      "div.row",
      field("Number of classes", number(classes.length, setCount)),
      field(
        "Largest size",
        number(
          state.view.year.max_size,
          (size) => act("set_option", { name: "max_size", value: size }),
          {
            placeholder: "any",
          },
        ),
      ),
    ),
    h(
      "div.plan",
      h("small", "Name"),
      h("small", "Size"),
      h("span"),
      classes.map(({ key: home, name, size }, at) => [
        h("input", {
          key: `name ${home}`,
          value: name,
          "aria-label": `Name of class ${at + 1}`,
          onchange: (e) => act("name_class", { home, name: e.target.value }),
        }),
        number(size, (size) => act("size_class", { home, size }), {
          key: `size ${home}`,
          placeholder: "equal",
          "aria-label": `Size of class ${at + 1}`,
        }),
        iconButton("close", `Remove class ${name}`, () => act("remove_class", { home }), {
          key: `remove ${home}`,
        }),
      ]),
    ),
  ];
}

function balance({ balanceable, always }) {
  const spread = (header) => ({ rule: { kind: "spread", columns: [header], values: [""] } });
  return [
    h("h2", "Spread evenly"),
    h("p.soft", always),
    h(
      "div.ticks",
      balanceable.map(({ header, key }) =>
        checkbox(header, Boolean(key), () =>
          key ? act("remove_rule", { rule: key }) : act("put_group", spread(header)),
        ),
      ),
    ),
  ];
}

// Controls for options, made from the server's description of each.

import { h } from "../dom.js";
import { checkbox, field, menu } from "../parts.js";
import { act, state } from "../state.js";

export const settings = (group) => h("div.settings", state.view.settings[group].map(setting));

function setting({ name, label, help, type, choices, value, usual }) {
  const change = (to) => act("set_option", { name, value: to });
  const about = { "aria-describedby": `about-${name}` };
  const typed = ({ target }) => {
    const text = target.value.trim();
    change(text === "" ? null : type === "number" ? Number(text) : text);
  };
  const controls = {
    flag: () => checkbox(label, value, change, about),
    choice: () =>
      field(
        label,
        menu(
          [["", usual], ...choices.map((c) => [c, c])],
          value ?? "",
          (to) => change(to || null),
          about,
        ),
      ),
  };
  const input = () =>
    field(
      label,
      h("input", {
        type,
        step: type === "number" && "any",
        value,
        placeholder: usual,
        onchange: typed,
        ...about,
      }),
    );
  return h(
    "div",
    { key: name },
    (controls[type] ?? input)(),
    h("small", { id: `about-${name}` }, help),
  );
}

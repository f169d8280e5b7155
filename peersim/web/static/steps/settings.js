// Controls for options, made from the server's description of each.

import { h } from "../dom.js";
import { checkbox, field, menu } from "../parts.js";
import { act } from "../state.js";

/** `action` is the change that takes a setting's name and value. */
export const settings = (group, action = "set_option") =>
  h(
    "div.settings",
    group.map((one) => setting(one, action)),
  );

function setting({ name, label, help, type, choices, value, usual }, action) {
  const change = (to) => act(action, { name, value: to });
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
        menu([["", usual], ...choices], value ?? "", (to) => change(to || null), about),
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

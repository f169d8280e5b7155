// Picking a pupil by typing part of a name.

import { h } from "./dom.js";
import { field, matches } from "./parts.js";
import { state } from "./state.js";

export const pupilField = (label, name) =>
  field(
    label,
    h("input", {
      name,
      list: "pupils",
      required: true,
      autocomplete: "off",
      placeholder: "Type a name",
    }),
  );

export const pupilList = () =>
  h(
    "datalist",
    { id: "pupils" },
    state.view.year.pupils.map(({ name }) => h("option", { value: name })),
  );

/** The one pupil whom the text can mean. */
export function pupilNamed(text) {
  const { pupils } = state.view.year;
  const exact = pupils.filter(({ name }) => name === text.trim());
  const found = exact.length ? exact : pupils.filter(({ name }) => matches(name, text));
  if (found.length === 1) return found[0];
  throw new Error(
    `${found.length ? "Several pupils match" : "No pupil matches"} “${text}”. Pick one from the list.`,
  );
}

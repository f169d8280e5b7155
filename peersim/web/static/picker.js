// Picking a pupil by typing part of a name.

import { h } from "./dom.js";
import { field, matches, plain } from "./parts.js";
import { state } from "./state.js";

/** While a file is waiting, its names are looked up among the pupils that it gives. */
const everybody = () => (state.view.proposal ?? state.view.year).pupils;

export const pupilField = (label, name, props = {}) =>
  field(
    label,
    h("input", {
      name,
      list: "pupils",
      required: true,
      autocomplete: "off",
      placeholder: "Type a name",
      ...props,
    }),
  );

/** A namesake's entry also shows the cells in which the two differ. */
export const pupilList = () =>
  h(
    "datalist",
    { id: "pupils" },
    everybody().map(({ name, hint }) => h("option", { value: name }, hint)),
  );

/** The positions of those whom the text can mean. Whoever has exactly that name comes alone. */
export function lookFor(text, pupils = everybody()) {
  const all = pupils.map((_, at) => at);
  const words = (name) =>
    plain(name)
      .split(/[\s,]+/)
      .filter(Boolean)
      .sort()
      .join(" ");
  const tests = [(name) => name === text.trim(), (name) => words(name) === words(text)];
  const exact = tests.map((test) => all.filter((at) => test(pupils[at].name)));
  return exact.find((found) => found.length) ?? all.filter((at) => matches(pupils[at].name, text));
}

/** The one pupil whom the text can mean. */
export function pupilNamed(text) {
  const found = lookFor(text);
  if (found.length === 1) return everybody()[found[0]];
  throw new Error(
    `${found.length ? "Several pupils match" : "No pupil matches"} “${text}”. Pick one from the list.`,
  );
}

// Small pieces that several views share.

import { h } from "./dom.js";

const ICONS = {
  lock: "M4 7.5h8v6H4zM5.5 7.5V5a2.5 2.5 0 0 1 5 0v2.5",
  broken: "M8 2l6.5 11.5h-13zM8 6.5v3M8 11.4v.1",
  wish: "M8 13.5S2 10 2 6a3 3 0 0 1 6-.8A3 3 0 0 1 14 6c0 4-6 7.5-6 7.5zM2 14L14 2",
  kept: "M3 8.5l3.5 3.5L13 4.5",
  elsewhere: "M5 8h6",
  undo: "M6 3L2.5 6.5 6 10M3 6.5h7a3.25 3.25 0 0 1 0 6.5H8",
  redo: "M10 3l3.5 3.5L10 10M13 6.5H6a3.25 3.25 0 0 0 0 6.5h2",
  swap: "M10.5 2.5L13 5l-2.5 2.5M13 5H3M5.5 8.5L3 11l2.5 2.5M3 11h10",
  gain: "M2 12l4-4 3 2.5L14 4.5M10.5 4.5H14V8",
  close: "M4 4l8 8M12 4l-8 8",
  file: "M4 2h5l3.5 3.5V14H4zM9 2v3.5h3.5",
};

export const icon = (name) =>
  h(
    `svg.icon.icon-${name}`,
    { viewBox: "0 0 16 16", "aria-hidden": true },
    h("path", { d: ICONS[name] }),
  );

export const button = (text, onclick, props = {}) =>
  h("button", { type: "button", onclick: once(onclick), ...props }, text);

/** The second click of a double click may land on whatever has taken the button's place. */
const once = (onclick) => (event) => {
  const { repeats } = event.currentTarget.dataset;
  if (event.detail < 2 || repeats) onclick(event);
};

export const primary = (text, onclick, props = {}) =>
  button(text, onclick, { class: { primary: true }, ...props });

export const link = (text, onclick, props = {}) =>
  button(text, onclick, { class: { link: true }, ...props });

export const iconButton = (name, label, onclick, props = {}) =>
  button(icon(name), onclick, {
    class: { bare: true },
    "aria-label": label,
    title: label,
    ...props,
  });

export const field = (label, control) => h("label.field", h("span", label), control);

export const checkbox = (label, checked, onchange, props = {}) =>
  h(
    "label.check",
    h("input", {
      type: "checkbox",
      checked,
      onchange: (e) => onchange(e.target.checked),
      ...props,
    }),
    label,
  );

/** `choices` are pairs of a value and its label, or of a heading and more choices. */
export const menu = (choices, value, onchange, props = {}) =>
  h(
    "select",
    { value, onchange: (event) => onchange(event.target.value), ...props },
    options(choices),
  );

const options = (choices) =>
  choices.map(([first, second]) =>
    Array.isArray(second)
      ? h("optgroup", { label: first }, options(second))
      : h("option", { value: first }, second),
  );

/** A form that hands over its named fields, and stays on the page. */
export const form = (onsubmit, ...children) =>
  h(
    "form.row",
    {
      onclick: (event) =>
        event.detail > 1 && event.target.type === "submit" && event.preventDefault(),
      onsubmit(event) {
        event.preventDefault();
        onsubmit(new FormData(event.target), event.target);
      },
    },
    children,
  );

export const problem = (...children) => h("div.problem", icon("broken"), h("div", children));

export const bullets = (items) =>
  h(
    "ul.bullets",
    items.map((item) => h("li", item)),
  );

export const folded = (title, ...children) =>
  h("details", { key: title.split(" (")[0] }, h("summary", title), children);

export const table = (label, headers, rows) =>
  h(
    "div.table",
    { role: "group", "aria-label": label, tabindex: 0 },
    h(
      "table",
      h(
        "thead",
        h(
          "tr",
          headers.map((header) => h("th", { scope: "col" }, header)),
        ),
      ),
      h(
        "tbody",
        rows.map(([first, ...rest]) =>
          h(
            "tr",
            h("th", { scope: "row" }, first),
            rest.map((cell) => h("td", cell)),
          ),
        ),
      ),
    ),
  );

export const counted = (count, one, many = `${one}s`) =>
  `${count.toLocaleString("en")} ${count === 1 ? one : many}`;

export const when = (time) =>
  new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

export const plain = (words) => words.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

/** Whether all the typed words are in `text`, whatever their case, accents and order. */
export function matches(text, typed) {
  return plain(typed)
    .split(/\s+/)
    .every((word) => plain(text).includes(word));
}

// The panel of earlier versions: keeping one, comparing with it, and going back to it.

import { h } from "../dom.js";
import { bullets, button, field, form, iconButton, link, when } from "../parts.js";
import { act, showUi, state } from "../state.js";

export function versions(earlier) {
  const keep = async (data, element) =>
    (await act("keep_version", { title: data.get("title") })) && element.reset();
  return [
    h(
      "div.heading",
      h("h2.grow", "Versions"),
      iconButton("close", "Close versions", () => showUi({ versions: false, compared: null })),
    ),
    form(
      keep,
      field(
        "Keep these lists as",
        h("input", { name: "title", required: true, maxlength: 80, size: 16 }),
      ),
      h("button", "Keep"),
    ),
    h("ul.versions", state.view.board.versions.map((version) => entry(version, earlier)).reverse()),
  ];
}

function entry({ key, title, saved }, earlier) {
  const open = state.ui.compared === key;
  const compare = () => showUi({ compared: open ? null : key });
  return h(
    "li",
    { key },
    h(
      "div.row",
      h("div.grow", h("strong", title), h("div.soft", when(saved))),
      link(open ? "Hide" : "Compare", compare, {
        "aria-label": `${open ? "Hide" : "Compare with"} ${title}`,
        "aria-expanded": open,
      }),
    ),
    open &&
      earlier &&
      h(
        "div.comparison",
        h("p", earlier.summary),
        earlier.figures.length > 0 && [
          h("h3", "That version"),
          bullets(earlier.figures.map(({ text }) => text)),
        ],
        button("Go back to this version", () => act("restore", { version: key })),
        form(
          (data) => act("rename_version", { version: key, title: data.get("title") }),
          field(
            "Its name",
            h("input", { name: "title", required: true, maxlength: 80, size: 12, initial: title }),
          ),
          h("button", "Rename"),
        ),
        link("Delete this version", () => act("delete_version", { version: key })),
      ),
  );
}

// How each column is read, with a menu to correct that.

import { h } from "../dom.js";
import { menu, table } from "../parts.js";
import { act } from "../state.js";

export const uses = ({ columns, uses }) =>
  table(
    "Columns",
    ["Column", "First values", "Read as", "What that means"],
    columns.map(({ header, sample, use, text }) => [
      header,
      h("span.sample", sample.join(" · ")),
      menu(uses, use, (to) => act("read_column", { header, use: to }), {
        "aria-label": `Read ${header} as`,
      }),
      h("span.soft", text),
    ]),
  );

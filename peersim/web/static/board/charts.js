// The small charts above a class. The server gives every share, from 0 to 1, and every word.

import { h } from "../dom.js";
import { icon } from "../parts.js";
import { state } from "../state.js";

const SHAPES = {
  split: ([share]) => h("span.split", { "--share": share }),
  amount: ([share]) => h("span.amount", { "--share": share }),
  mean: ([share]) => h("span.mean", { "--share": share }),
  bars: (shares) =>
    h(
      "span.bars",
      shares.map((share) => h("span", { "--share": share })),
    ),
};

export function charts(label) {
  const shown = state.view.board.charts.filter((chart) => chart.public || !state.projector);
  return h(
    "div.charts",
    shown.map(({ title, shape, classes }) => {
      const { shares, text, words, off } = classes[label];
      const description = `${title}: ${words}${off ? ". Breaks a rule" : ""}`;
      return h(
        "div.chart",
        { role: "img", "aria-label": description, title: description, class: { off } },
        h("span.what", title),
        SHAPES[shape](shares),
        h("span.value", off && icon("broken"), text),
      );
    }),
  );
}

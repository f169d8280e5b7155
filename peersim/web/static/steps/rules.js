// Rules about single pupils: adding them, setting them aside, and seeing which of them conflict.

import { h } from "../dom.js";
import { counted, field, form, icon, link, matches, menu, problem } from "../parts.js";
import { pupilField, pupilList, pupilNamed } from "../picker.js";
import { act, lookUp, showUi, state } from "../state.js";

const SHOWN = 8;
const found = () => lookUp("conflict", "/conflict");

export function rules() {
  const { rules } = state.view.year;
  const heading = h("h2", rules.length ? `Rules and wishes (${rules.length})` : "Rules and wishes");
  if (state.projector) return [heading, h("p.soft", "Hidden while marks and notes are.")];
  const { answer, fresh } = found();
  const clashing = new Set(fresh ? answer.rules : []);
  const rest = rules.filter(
    (rule, at) => !clashing.has(at) && matches(rule.text, state.ui.ruleFilter ?? ""),
  );
  const shown = state.ui.allRules ? rest : rest.slice(0, SHOWN);
  return [
    heading,
    newRule(),
    fresh &&
      answer.text &&
      h(
        "div",
        { id: "conflict", tabindex: -1 },
        problem(
          answer.text,
          h(
            "ul.lines",
            [...clashing].map((at) => line(rules[at])),
          ),
        ),
      ),
    rules.length > SHOWN &&
      h("input.filter", {
        type: "search",
        placeholder: "Find a rule",
        "aria-label": "Find a rule",
        value: state.ui.ruleFilter,
        oninput: (event) => showUi({ ruleFilter: event.target.value }),
      }),
    h("ul.lines", shown.map(line)),
    shown.length < rest.length &&
      link(`Show all ${counted(rest.length, "rule")}`, () => showUi({ allRules: true })),
  ];
}

/** A line beside the button that makes the lists, since the conflict may be out of sight. */
export function conflict() {
  const { answer, fresh } = found();
  const reveal = () => document.getElementById("conflict")?.focus();
  return h(
    "p.verdict",
    { role: "status" },
    !fresh && h("span.soft", "Checking the rules…"),
    fresh &&
      answer.text && [
        icon("broken"),
        "These demands cannot all be met.",
        !state.projector && link("Show why", reveal),
      ],
    fresh && !answer.text && [icon("kept"), "All the rules can be kept."],
  );
}

function line({ rule, text, source, own, aside }) {
  const [verb, action] = own
    ? ["Remove", "remove_rule"]
    : [aside ? "Use again" : "Set aside", "set_aside"];
  return h(
    "li",
    h("span.grow", aside ? h("s", text) : text),
    h("small", source),
    link(verb, () => act(action, { rule }), { "aria-label": `${verb}: ${text}` }),
  );
}

function newRule() {
  const { year, classes } = state.view;
  const kind = year.kinds.find(({ name }) => name === state.ui.ruleKind) ?? year.kinds[0];
  const aboutClass = kind.other === "class";
  async function add(data, element) {
    const details = () => ({
      rule: {
        kind: kind.name,
        pupil: pupilNamed(data.get("pupil")).id,
        ...(aboutClass
          ? { classes: data.getAll("class").map(Number) }
          : { other: pupilNamed(data.get("other")).id }),
      },
    });
    if (!(await act("add_rule", details))) return;
    element.querySelectorAll("input[list]").forEach((input) => (input.value = ""));
    element.elements.pupil.focus();
  }
  const tick = ({ name }, at) =>
    h("label.check", h("input", { type: "checkbox", name: "class", value: at }), name);
  return form(
    add,
    pupilField("Pupil", "pupil"),
    field(
      "Rule",
      menu(
        year.kinds.map(({ name, label }) => [name, label]),
        kind.name,
        (ruleKind) => showUi({ ruleKind }),
      ),
    ),
    aboutClass
      ? h("div.ticks", { role: "group", "aria-label": "Classes" }, classes.map(tick))
      : pupilField("Other pupil", "other"),
    h("button", "Add rule"),
    pupilList(),
  );
}

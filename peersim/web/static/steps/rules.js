// Rules about single pupils: adding, editing and setting them aside, and seeing which conflict.

import { h } from "../dom.js";
import { startJob } from "../job.js";
import { button, counted, field, form, icon, link, matches, menu, problem } from "../parts.js";
import { pupilField, pupilList, pupilNamed } from "../picker.js";
import { act, lookUp, showUi, state } from "../state.js";

const SHOWN = 8;
const found = () => lookUp("conflict", "/conflict");

export function rules() {
  const { rules } = state.view.year;
  const heading = h("h2", rules.length ? `Rules and wishes (${rules.length})` : "Rules and wishes");
  if (state.projector) return [heading, h("p.soft", "Hidden while marks and notes are.")];
  const filter = state.ui.ruleFilter ?? "";
  const rest = rules.filter(({ text }) => matches(text, filter));
  const shown = state.ui.allRules ? rest : rest.slice(0, SHOWN);
  const edit = ({ key, rule }) => showUi({ editedRule: key, ruleKind: rule.kind });
  return [
    heading,
    editor(rules.find(({ key }) => key === state.ui.editedRule)),
    (rules.length > SHOWN || filter) &&
      h("input.filter", {
        type: "search",
        placeholder: "Find a rule",
        "aria-label": "Find a rule",
        value: filter,
        oninput: (event) => showUi({ ruleFilter: event.target.value }),
      }),
    h(
      "ul.lines",
      shown.map((one) => line(one, edit)),
    ),
    shown.length < rest.length &&
      link(`Show all ${counted(rest.length, "rule")}`, () => showUi({ allRules: true })),
    pupilList(),
  ];
}

export function conflict() {
  const { answer, fresh } = found();
  if (!fresh || !answer.text || state.projector) return null;
  const aside = ({ text, keys }) =>
    h(
      "li",
      h("span.grow", text),
      keys.length > 0 &&
        link("Set aside", () => keys.forEach((rule) => act("set_aside", { rule, on: true })), {
          "aria-label": `Set aside: ${text}`,
        }),
    );
  return h(
    "section",
    { id: "conflict", tabindex: -1 },
    problem(answer.text, h("ul.lines", answer.lines.map(aside)), answer.rules && fewest()),
  );
}

export const fewest = () =>
  link("Make the lists that break the fewest rules", () => startJob("fewest"));

/** A line beside the button that makes the lists, since the conflict may be out of sight. */
export function verdict() {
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
    fresh && !answer.text && [icon("kept"), "No conflict is in sight."],
  );
}

export function line(one, edit) {
  const { key, text, source, own, aside } = one;
  const action = (verb, onclick) => link(verb, onclick, { "aria-label": `${verb}: ${text}` });
  return h(
    "li",
    { key },
    h("span.grow", aside ? h("s", text) : text),
    h("small", source),
    action("Edit", () => edit(one)),
    (aside || !own) &&
      action(aside ? "Use again" : "Set aside", () => act("set_aside", { rule: key, on: !aside })),
    own && action("Remove", () => act("remove_rule", { rule: key })),
  );
}

export const classTicks = (ticked = []) =>
  h(
    "div.ticks",
    { role: "group", "aria-label": "Classes" },
    state.view.classes.map(({ key, name }) =>
      h(
        "label.check",
        { key },
        h("input", { type: "checkbox", name: "class", value: key, initial: ticked.includes(key) }),
        name,
      ),
    ),
  );

function editor(edited) {
  const { kinds, pupils } = state.view.year;
  const kind = kinds.find(({ name }) => name === state.ui.ruleKind) ?? kinds[0];
  const aboutClass = kind.other === "class";
  const named = (id) => ({ initial: pupils.find((pupil) => pupil.id === id)?.name ?? "" });
  async function save(data, element) {
    const details = () => ({
      replacing: edited?.key,
      rule: {
        kind: kind.name,
        pupil: pupilNamed(data.get("pupil")).id,
        ...(aboutClass
          ? { classes: data.getAll("class") }
          : { other: pupilNamed(data.get("other")).id }),
      },
    });
    if (!(await act("put_rule", details))) return;
    element.reset();
    showUi({ editedRule: null });
    document.querySelector("input[name=pupil]").focus();
  }
  return h(
    "div",
    { key: edited?.key ?? "new", "data-reveal": Boolean(edited) },
    form(
      save,
      pupilField("Pupil", "pupil", named(edited?.rule.pupil)),
      field(
        "Rule",
        menu(
          kinds.map(({ name, label }) => [name, label]),
          kind.name,
          (ruleKind) => showUi({ ruleKind }),
        ),
      ),
      aboutClass
        ? classTicks(edited?.rule.classes)
        : pupilField("Other pupil", "other", named(edited?.rule.other)),
      h("button", edited ? "Save rule" : "Add rule"),
      edited && button("Cancel", () => showUi({ editedRule: null })),
    ),
    kind.name === "with_one_of" &&
      h("p.soft", "Add the other pupils one at a time. Sharing a class with one is enough."),
  );
}

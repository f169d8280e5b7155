// Views are plain descriptions of elements, and `patch` makes the document match them.
// Elements that stay keep their focus, scroll position and half-typed text.
// A string only ever becomes a text node, so no name or note can be markup.

const SVG = new Set(["svg", "path"]);
const LIVE = new Set(["value", "checked"]);
const described = new WeakMap();

/** `h("button.primary", {onclick}, "Save")`. Children may be nested lists, null or false. */
export function h(selector, props, ...children) {
  if (props?.constructor !== Object || props.tag) return h(selector, {}, props, ...children);
  const [tag, ...classes] = selector.split(".");
  const { key = props.id, class: more = {}, ...rest } = props;
  classes.push(...Object.keys(more).filter((name) => more[name]));
  return { tag, key, selector, children, props: { ...rest, class: classes.join(" ") || null } };
}

/** An element that is described anew only when one of its `inputs` is no longer the same. */
export const lazy = (tag, key, inputs, describe) => ({ tag, key, selector: tag, inputs, describe });

export function patch(parent, children) {
  const old = new Map([...parent.childNodes].map((node) => [described.get(node)?.key, node]));
  const seen = {};
  const wanted = children
    .flat(Infinity)
    .filter((child) => child || child === 0)
    .map((child) => {
      const view = child.tag ? child : { selector: "", text: String(child) };
      seen[view.selector] = (seen[view.selector] ?? 0) + (view.key === undefined);
      const key = `${view.selector} ${view.key ?? `#${seen[view.selector]}`}`;
      const node = old.get(key) ?? create(view);
      old.delete(key);
      const last = described.get(node)?.inputs;
      if (!last || view.inputs?.some((input, at) => input !== last[at])) {
        update(node, view.describe ? { ...view.describe(), inputs: view.inputs } : view, key);
      }
      return node;
    });
  old.forEach((node) => node.remove());
  let next = parent.firstChild;
  for (const node of wanted) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function create({ tag }) {
  if (!tag) return document.createTextNode("");
  if (SVG.has(tag)) return document.createElementNS("http://www.w3.org/2000/svg", tag);
  return document.createElement(tag);
}

function update(node, { tag, text, props, children, inputs }, key) {
  const before = described.get(node)?.props ?? {};
  described.set(node, { key, props, inputs });
  if (!tag) {
    if (node.data !== text) node.data = text;
    return;
  }
  patch(node, children);
  for (const name of Object.keys({ ...before, ...props })) {
    if (LIVE.has(name) && tag !== "option") setLive(node, name, props[name], before[name]);
    else if (props[name] !== before[name]) set(node, name, props[name]);
  }
}

function set(node, name, value) {
  // What a handler returns is dropped, since false would cancel the event.
  if (name.startsWith("on")) node[name] = value && ((event) => void value(event));
  // What a field starts with. Unlike a `value`, it never replaces what the user has typed.
  else if (name === "initial")
    node[node.type === "checkbox" ? "defaultChecked" : "defaultValue"] = value ?? "";
  else if (name.startsWith("--")) node.style.setProperty(name, value);
  else if (value == null || (value === false && !name.startsWith("aria-")))
    node.removeAttribute(name);
  else node.setAttribute(name, value);
}

function setLive(node, name, value, before) {
  const typing = node === document.activeElement && node.matches("input") && name === "value";
  if (!typing || value !== before) node[name] = value ?? "";
}

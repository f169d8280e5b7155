// Choosing or dropping files, and sending them to the server.

import { h } from "./dom.js";
import { accept, atRevision, call, state } from "./state.js";

const MODEL_FILE = /^(model\.json|weights-.*\.safetensors)$/;

function checkSize(files) {
  const { limit } = state.home;
  if (files.reduce((sum, file) => sum + file.size, 0) > limit) {
    throw new Error(
      `${files[0].name} is larger than ${limit / 1e6} MB, which is the limit. ` +
        "Remove the sheets and columns that are not needed.",
    );
  }
}

export function asForm(role, files) {
  const chosen = role === "model" ? files.filter((file) => MODEL_FILE.test(file.name)) : files;
  if (role === "model" && !chosen.length)
    throw new Error("That is not a model folder: it has no model.json.");
  if (role !== "model" && chosen.length !== 1)
    throw new Error("Give one file at a time, each in its own place.");
  checkSize(chosen);
  const body = new FormData();
  chosen.forEach((file) => body.append("file", file, file.name));
  return body;
}

export async function upload(role, files) {
  accept(await call("PUT", atRevision(`/files/${role}`), asForm(role, files)));
}

/** A button that opens the system's dialog. `take` gets a list of files. */
export const chooser = (text, label, take, { folder = false, primary = false } = {}) =>
  h(
    "label.button",
    { class: { primary } },
    text,
    h("input.unseen", {
      type: "file",
      "aria-label": label,
      webkitdirectory: folder,
      onchange({ target }) {
        if (target.files.length) take([...target.files]);
        target.value = "";
      },
    }),
  );

/** The handlers that make an element take dropped files, and the files of a dropped folder. */
export const dropTarget = (take) => ({
  ondragover: (event) => event.currentTarget.toggleAttribute("data-over", true),
  ondragleave: (event) => event.currentTarget.removeAttribute("data-over"),
  async ondrop(event) {
    event.currentTarget.removeAttribute("data-over");
    const entry = event.dataTransfer.items[0]?.webkitGetAsEntry();
    const files = entry?.isDirectory ? await filesIn(entry) : [...event.dataTransfer.files];
    if (files.length) take(files);
  },
});

async function filesIn(folder) {
  const entries = await new Promise((resolve) => folder.createReader().readEntries(resolve));
  return Promise.all(
    entries.filter((e) => e.isFile).map((e) => new Promise((resolve) => e.file(resolve))),
  );
}

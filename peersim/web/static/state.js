// What the page knows, and its talk with the server, which decides and saves everything.

const UNREACHABLE =
  "peersim is not running, so that change was not made. All before it is saved. " +
  "Start peersim serve again, and open the address that it prints.";

export const state = {
  home: null, // The saved projects and their folder.
  view: null, // The open project, as the server describes it.
  step: "files",
  job: null,
  busy: 0,
  error: "",
  said: "",
  projector: false,
  offerFewest: false, // Whether the error is a conflict, after which such lists can be made.
  ui: {}, // Selections and half-made choices, which are dropped with the project.
};

let draw;
export const onChange = (listener) => (draw = listener);

export function show(changes = {}) {
  Object.assign(state, changes);
  draw();
}

export function showUi(changes) {
  Object.assign(state.ui, changes);
  draw();
}

export const address = (path = "") => `api/projects/${state.view.id}${path}`;

/** The server refuses such a request if the project has changed since this tab last saw it. */
export const atRevision = (path) => address(`${path}?revision=${state.view.revision}`);

export async function send(method, path, body) {
  const json = body && !(body instanceof FormData);
  const response = await fetch(path, {
    method,
    body: json ? JSON.stringify(body) : body,
    headers: json ? { "Content-Type": "application/json" } : {},
  }).catch(() => {
    throw new Error(UNREACHABLE);
  });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({ error: UNREACHABLE }));
  throw Object.assign(new Error(refusal.error), { status: response.status });
}

export const call = async (...request) => (await send(...request)).json();

let queue = Promise.resolve();

/** Runs tasks one after another, so that each starts from the last one's result. */
export function inTurn(task) {
  state.busy += 1;
  document.body.setAttribute("aria-busy", true);
  queue = queue.then(async () => {
    try {
      await task();
      await loadBoard();
      return true;
    } catch (error) {
      Object.assign(state, { error: error.message, offerFewest: false });
      if (error.status === 409)
        await load(state.view.id)
          .then(loadBoard)
          .catch(() => {});
      return false;
    } finally {
      state.busy -= 1;
      if (!state.busy) document.body.removeAttribute("aria-busy");
      if (!state.busy) draw();
    }
  });
  return queue;
}

export async function load(id) {
  if (id !== state.view?.id) Object.assign(state, { ui: {}, said: "" });
  replaceView(await call("GET", `api/projects/${id}`));
  state.job = state.view.job;
}

/** The board knows pupils by position, which changes when one joins or leaves. */
function replaceView(view) {
  for (const name of ["selected", "focused", "swapping"]) {
    const id = state.view?.year?.pupils[state.ui[name]]?.id;
    const at = view.year?.pupils.findIndex((pupil) => pupil.id === id) ?? -1;
    state.ui[name] = at < 0 ? null : at;
  }
  state.ui.lookUps = {};
  state.view = view;
}

/** The board takes a while to work out, so it is fetched only when it is to be shown. */
async function loadBoard() {
  const { view, step } = state;
  if (step !== "board" || !view?.lists || view.board) return;
  view.board = await call("GET", atRevision("/board")).catch((error) => {
    if (error.status === 400) go((state.step = "classes")); // The fault can be mended there.
    throw error;
  });
}

/** Takes in the answer to a change, which holds the parts of the view that it touched. */
export function accept({ said = "", effects = "", deleted, ...parts }) {
  if (deleted) location.hash = "";
  else if (parts.id) replaceView(parts);
  else Object.assign(state.view, parts);
  Object.assign(state, { said: `${said} ${effects}`.trim(), error: "" });
}

/** Asks for a change. `details` may be a function, if they depend on changes still under way. */
export const act = (action, details = {}) =>
  inTurn(async () => {
    const body = typeof details === "function" ? details() : details;
    if (body) accept(await call("POST", atRevision(`/${action}`), body));
  });

/**
 * What the server says at `path`. The `answer` is not `fresh` while a newer one is on its way.
 * Only one request of each `name` is out at a time, so slow ones cannot pile up.
 */
export function lookUp(name, path) {
  const entry = ((state.ui.lookUps ??= {})[name] ??= {});
  const wanted = atRevision(path);
  if (entry.asked !== wanted && !entry.waiting) {
    Object.assign(entry, { asked: wanted, waiting: true });
    call("GET", wanted)
      .then((answer) => Object.assign(entry, { answer, path, answered: wanted }))
      .catch((error) => (error.status === 409 ? catchUp() : (state.error = error.message)))
      .then(() => {
        entry.waiting = false;
        if (!state.busy) draw();
      });
  }
  return { answer: entry.path === path ? entry.answer : null, fresh: entry.answered === wanted };
}

/** Another tab may have changed the project, perhaps while this one was out of sight. */
export async function catchUp() {
  if (!state.view || state.busy) return;
  const { id } = state.view;
  const latest = await call("GET", address("/progress")).catch(() => null);
  if (latest && id === state.view?.id && latest.revision > state.view.revision)
    inTurn(() => load(id));
}

export function go(step, id = state.view.id) {
  location.hash = `${id}/${step}`;
}

// The keyboard, and the buttons that do the same.

import * as actions from "./actions.js";
import { findBand, setControl } from "./display.js";
import { USUAL_PHASES } from "./panels.js";
import { redraw } from "./plot.js";
import { element, selectedPicks, state } from "./state.js";
import { view } from "./view.js";

const GAIN_STEP_DB = 3;

const BUTTONS = {
  relabel: actions.relabel,
  "set-sigma": actions.setSigma,
  accept: actions.accept,
  delete: () => actions.erase(selectedPicks()),
  "find-band": findBand,
  help: () => element("keys").showModal(),
  fit: () => {
    view.fitPicks();
    redraw();
  },
  whole: () => {
    view.showWhole();
    redraw();
  },
};
for (const name of ["undo", "redo", "save", "merge"]) BUTTONS[name] = () => actions.command(name);
BUTTONS.discard = () => {
  if (!state.status.unsaved || confirm("Drop all the edits that are not saved?")) actions.command("discard");
};

const addGain = (decibels) => setControl("gain", Number(element("gain").value) + decibels);
const moveUp = (samples, event) => actions.shift(samples * (view.timeUp ? 1 : -1) * (event.shiftKey ? 10 : 1) * state.gather.dt);

const KEYS = {
  a: () => actions.chooseTool("anchor"),
  p: () => actions.chooseTool("pick"),
  e: () => actions.chooseTool("erase"),
  s: () => actions.chooseTool("select"),
  z: () => actions.chooseTool("zoom"),
  n: () => actions.step(1),
  b: () => actions.step(-1),
  arrowright: () => actions.step(1),
  arrowleft: () => actions.step(-1),
  arrowup: (event) => moveUp(1, event),
  arrowdown: (event) => moveUp(-1, event),
  l: BUTTONS.relabel,
  k: BUTTONS.accept,
  delete: BUTTONS.delete,
  backspace: BUTTONS.delete,
  escape: () => {
    state.gesture = null;
    actions.select([]);
  },
  f: BUTTONS.fit,
  0: BUTTONS.whole,
  w: () => setControl("style", element("style").value === "image" ? "wiggles" : "image"),
  h: () => setControl("show-picks", !element("show-picks").checked),
  "+": () => addGain(GAIN_STEP_DB),
  "=": () => addGain(GAIN_STEP_DB),
  "-": () => addGain(-GAIN_STEP_DB),
  "?": BUTTONS.help,
};
USUAL_PHASES.forEach((phase, place) => (KEYS[place + 1] = () => (element("phase").value = phase)));

const CONTROL_KEYS = { s: BUTTONS.save, y: BUTTONS.redo, z: (event) => (event.shiftKey ? BUTTONS.redo : BUTTONS.undo)() };

function onKey(event) {
  const key = event.key.toLowerCase();
  const withControl = event.ctrlKey || event.metaKey;
  const isTyping = event.target.matches("input[type=number], #phase");
  if (isTyping && ["enter", "escape"].includes(key)) event.target.blur();
  if (element("keys").open || event.altKey || (isTyping && !(withControl && key === "s"))) return;
  const handle = (withControl ? CONTROL_KEYS : KEYS)[key];
  if (handle) {
    event.preventDefault();
    handle(event);
  }
}

export function startKeys() {
  addEventListener("keydown", onKey);
  for (const [id, handle] of Object.entries(BUTTONS)) element(id).addEventListener("click", handle);
  for (const button of element("tools").children) {
    button.addEventListener("click", () => actions.chooseTool(button.dataset.tool));
  }
  element("shots").addEventListener("click", ({ target }) => {
    const button = target.closest("button");
    if (button) actions.openShot(Number(button.value));
  });
  element("order").addEventListener("change", actions.sortShots);
  // A control that was clicked gives up the keyboard, or Space, held to pan, would press it again.
  addEventListener("click", ({ target, detail }) => detail && target.matches("button, [type=checkbox]") && target.blur());
  addEventListener("change", ({ target }) => target.matches("select") && target.blur());
}

// The controls that change how the section looks. They last from shot to shot, and through a reload.

import { say } from "./panels.js";
import { redraw, redrawMoving } from "./plot.js";
import { element, state } from "./state.js";
import { view } from "./view.js";

const FILTER_CONTROLS = ["low", "high", "zero-phase", "scaling"];
const CONTROLS = [...FILTER_CONTROLS, "style", "reduction", "gain", "flip", "time-up", "show-picks", "show-modelled", "show-reciprocals"];
// Crustal sections are drawn as in the figures: reduced at this velocity in km/s, with time upwards.
const CRUSTAL_REDUCTION = 7;
// A first shot of more traces than this opens as an image.
const MOST_WIGGLES = 250;

const property = (id) => (element(id).type === "checkbox" ? "checked" : "value");
const storageKey = () => `display ${location.search}`;

export function currentFilter() {
  const [low, high] = [Number(element("low").value), Number(element("high").value)];
  return { low, high, zeroPhase: element("zero-phase").checked, agc: element("scaling").value === "agc" };
}

function readControls() {
  const velocity = element("reduction").value / state.units.scale;
  view.slowness = velocity > 0 ? 1 / velocity : 0;
  view.timeUp = element("time-up").checked;
  element("gain-shown").value = `${element("gain").value} dB`;
}

function changed(id) {
  readControls();
  sessionStorage.setItem(storageKey(), JSON.stringify(CONTROLS.map((each) => [each, element(each)[property(each)]])));
  if (!state.gather) return;
  if (FILTER_CONTROLS.includes(id)) state.gather.setFilter(currentFilter());
  if (id === "reduction") view.fitTimes();
  if (id === "gain") redrawMoving();
  else redraw();
}

export function setControl(id, value) {
  element(id)[property(id)] = value;
  changed(id);
}

export function findBand() {
  if (!state.gather.band) return say("This shot has too few picks to find a band from.", true);
  setControl("low", state.gather.band[0]);
  setControl("high", state.gather.band[1]);
}

/** What suits the first shot that is shown, unless the user has chosen already. */
export function suitFirstShot(isCrustal) {
  if (sessionStorage.getItem(storageKey())) return;
  if (state.gather.count > MOST_WIGGLES) setControl("style", "image");
  if (isCrustal && state.gather.band) findBand();
}

export function startDisplay(isCrustal) {
  const defaults = isCrustal ? [["reduction", CRUSTAL_REDUCTION], ["time-up", true]] : [];
  for (const [id, value] of JSON.parse(sessionStorage.getItem(storageKey())) ?? defaults) element(id)[property(id)] = value;
  for (const id of CONTROLS) element(id).addEventListener(id === "gain" ? "input" : "change", () => changed(id));
  for (const label of document.querySelectorAll(".time-unit")) label.textContent = state.units.time;
  for (const label of document.querySelectorAll(".velocity-unit")) label.textContent = state.units.velocity;
  readControls();
}

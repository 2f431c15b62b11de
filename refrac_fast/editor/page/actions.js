// What the user can ask for. An edit shows only once the server has it on disk.

import { currentFilter } from "./display.js";
import { Gather } from "./gather.js";
import { counted, say, showPhases, showShots, showStatus } from "./panels.js";
import { redraw, redrawMarks } from "./plot.js";
import { get, getBytes, inTurn, post } from "./server.js";
import { element, isFirstArrival, pickKey, selectedPicks, state } from "./state.js";
import { view } from "./view.js";

// The shot last asked for, which may not have come yet.
let wanted = null;

const attempt = (job) => inTurn(job).catch((error) => say(error.message, true));
const phase = () => element("phase").value.trim() || "P";
const sigma = () => element("sigma").value / state.units.scale || null;
const targets = (picks) => picks.map((pick) => [pick.index, pick.phase]);

function showPicks({ shot, picks, reciprocals, status, doubt, reasons }) {
  Object.assign(state, { picks, reciprocals, status });
  Object.assign(state.shots[shot], { doubt, reasons });
  // It may describe a pick that has just moved, or another shot.
  element("readout").textContent = "";
  select(selectedPicks());
  showShots();
  showPhases();
}

async function load(number) {
  const [geometry, bytes, picks] = await Promise.all([
    get(`shots/${number}/shot`),
    getBytes(`shots/${number}/samples`),
    get(`shots/${number}/picks`),
  ]);
  Object.assign(state, { number, gather: new Gather(geometry, bytes), selected: new Set() });
  state.gather.setFilter(currentFilter());
  showPicks(picks);
  view.fitPicks();
  redraw();
  history.replaceState(null, "", `#${number + 1}`);
  say(geometry.warnings.map((warning) => `Warning: ${warning}.`).join(" "));
}

export function openShot(number) {
  wanted = number;
  // A key that is held down passes over shots without loading each.
  return attempt(() => number === wanted && load(number));
}

export function step(by) {
  const place = state.order.indexOf(wanted) + by;
  if (place in state.order) openShot(state.order[place]);
  else say(`This is the ${by > 0 ? "last" : "first"} shot.`);
}

/** The order then stays as it is, so that mending a shot does not change which comes next. */
export function sortShots() {
  const key = element("order").value === "doubt" ? (shot) => -shot.doubt : (shot) => shot.station;
  state.order = [...state.shots.keys()].sort((a, b) => key(state.shots[a]) - key(state.shots[b]));
  showShots();
}

export function chooseTool(tool) {
  state.tool = tool;
  showStatus();
}

export function select(picks) {
  state.selected = new Set(picks.map(pickKey));
  showStatus();
  redrawMarks();
}

function edit(request, describe) {
  const { number } = state;
  return attempt(async () => {
    const answer = await post(`shots/${number}/edit`, request);
    if (number === state.number) showPicks(answer);
    say(describe(answer.changed));
  });
}

/** `times` holds [trace's index, time] pairs. One first arrival can be an anchor. */
export function setTimes(times, asAnchor) {
  const request = { times, phase: phase(), sigma: sigma() };
  if (asAnchor && isFirstArrival(phase())) {
    say("Tracking…");
    edit({ action: "anchor", ...request }, (count) => `Anchored; ${counted(count - 1, "other pick")} changed.`);
  } else {
    edit({ action: "set", ...request }, (count) => `Set ${counted(count, "pick")}.`);
  }
}

function editPicks(picks, request, verb) {
  if (picks.length) edit({ picks: targets(picks), ...request }, (count) => `${verb} picks on ${counted(count, "trace")}.`);
}

export const erase = (picks) => editPicks(picks, { action: "delete" }, "Deleted");
export const relabel = () => editPicks(selectedPicks(), { action: "relabel", phase: phase() }, "Relabelled");
export const accept = () => editPicks(selectedPicks(), { action: "keep" }, "Kept");
export const shift = (seconds) => editPicks(selectedPicks(), { action: "shift", by: seconds }, "Moved");

export function setSigma() {
  if (sigma()) editPicks(selectedPicks(), { action: "sigma", sigma: sigma() }, "Set σ of");
  else say("Type a sigma first.", true);
}

/** undo, redo, save, merge or discard. Undoing an edit of another shot goes to that shot. */
export function command(name) {
  return attempt(async () => {
    const { shot, message } = await post(name).catch(async (error) => {
      await checkFile();
      throw error;
    });
    if (shot !== undefined && shot !== null && shot !== state.number) await load((wanted = shot));
    else showPicks(await get(`shots/${state.number}/picks`));
    say(message ?? (shot === null ? `There is nothing to ${name}.` : ""));
  });
}

async function checkFile() {
  state.status = await get("status");
  showStatus();
}

/** The file, or another tab, may have changed the picks while the user was away. */
export const refresh = () => attempt(async () => state.gather && showPicks(await get(`shots/${state.number}/picks`)));

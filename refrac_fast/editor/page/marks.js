// What is drawn over the traces: picks, modelled and reciprocal times, and the gesture under way.

import { pickKey, state } from "./state.js";
import { view } from "./view.js";

// Okabe & Ito's palette, as in the figures; P is stronger here, to show on an image.
const COLOURS = new Map([["Pg", "#0072B2"], ["Pn", "#D55E00"], ["PmP", "#009E73"], ["P", "#D6249F"]]);
const OTHER_COLOURS = ["#E69F00", "#56B4E9", "#7B4FC9", "#8C6D1F"];
const [SELECTED, DISAGREES] = ["#FFD60A", "#E00000"];
// Picks closer than this many pixels are drawn as plain ticks, with no outline.
const ROOMY = 5;
// A modelled curve is broken where it has no time for more than this many trace spacings.
const LONGEST_GAP = 10;

export function phaseColour(phase) {
  if (!COLOURS.has(phase)) COLOURS.set(phase, OTHER_COLOURS[COLOURS.size % OTHER_COLOURS.length]);
  return COLOURS.get(phase);
}

/** Strokes the path over a white outline, so that it shows on black too. */
function outlined(context, colour, width) {
  Object.assign(context, { strokeStyle: "rgba(255, 255, 255, 0.85)", lineWidth: width + 2 }).stroke();
  Object.assign(context, { strokeStyle: colour, lineWidth: width }).stroke();
}

export function drawPicks(context) {
  const spacing = view.column(state.gather.spacing) - view.column(0);
  const half = Math.round(Math.min(Math.max(0.4 * spacing, 1), 9));
  const rowsPerSecond = view.height / (view.t[1] - view.t[0]);
  const taken = new Set();
  for (const pick of state.picks) {
    const column = Math.round(view.column(state.gather.x[pick.index]));
    if (column < -half || column > view.width + half) continue;
    const row = Math.round(view.row(pick.time - view.reduction(pick.index)));
    const isManual = pick.origin === "manual";
    const selected = state.selected.size > 0 && state.selected.has(pickKey(pick));
    // Of thousands of picks, most would only cover one that is drawn already.
    const spot = (row >> 1) * 8192 + (column >> 1);
    if (taken.has(spot) && !selected && !isManual) continue;
    taken.add(spot);
    const bar = Math.round((pick.sigma ?? 0) * rowsPerSecond);
    if (selected || spacing >= ROOMY) {
      context.fillStyle = selected ? SELECTED : "rgba(255, 255, 255, 0.8)";
      const pad = selected ? 3 : 1;
      context.fillRect(column - half - pad, row - 1 - pad, 2 * (half + pad), 3 + 2 * pad);
    }
    context.fillStyle = phaseColour(pick.phase);
    if (bar > 1) {
      context.globalAlpha = spacing >= ROOMY ? 0.6 : 0.3;
      context.fillRect(column - 1, row - bar, spacing >= ROOMY ? 3 : 2, 2 * bar);
      context.globalAlpha = 1;
    }
    context.fillRect(column - half, row - 1, 2 * half, 3);
    if (isManual || (pick.origin === "tracked" && spacing >= ROOMY)) drawDot(context, column, row, pick.phase, isManual);
  }
}

function drawDot(context, column, row, phase, filled) {
  context.beginPath();
  context.arc(column, row, filled ? 4.5 : 2.5, 0, 2 * Math.PI);
  context.fillStyle = filled ? phaseColour(phase) : "white";
  context.fill();
  Object.assign(context, { strokeStyle: filled ? "white" : phaseColour(phase), lineWidth: 1.2 }).stroke();
}

export function drawModelled(context) {
  const { gather } = state;
  const longest = LONGEST_GAP * gather.spacing;
  const indices = gather.between(view.x[0] - longest, view.x[1] + longest);
  context.setLineDash([6, 4]);
  for (const [phase, times] of Object.entries(gather.modelled)) {
    let [lastX, lastColumn] = [-Infinity, -Infinity];
    context.beginPath();
    for (const index of indices) {
      if (times[index] === null) continue;
      const [column, row] = view.pixel(index, times[index]);
      // Each side of the station may have a model of its own.
      const broken = gather.x[index] - lastX > longest || (lastX < gather.station && gather.x[index] >= gather.station);
      lastX = gather.x[index];
      if (broken) context.moveTo(column, row);
      else if (column - lastColumn < 2) continue;
      else context.lineTo(column, row);
      lastColumn = column;
    }
    outlined(context, phaseColour(phase), 1.3);
  }
  context.setLineDash([]);
}

export function reciprocalPixel({ x_km, time_s }) {
  return [view.column(x_km), view.row(time_s - view.slowness * Math.abs(x_km - state.gather.station))];
}

export function drawReciprocals(context) {
  for (const reciprocal of state.reciprocals) {
    const [column, row] = reciprocalPixel(reciprocal);
    context.beginPath();
    for (const [right, down] of [[7, 0], [0, 7], [-7, 0], [0, -7]]) context.lineTo(column + right, row + down);
    context.closePath();
    outlined(context, reciprocal.disagrees ? DISAGREES : "#111", 2);
  }
}

export function drawGesture(context) {
  const { shape, points } = state.gesture;
  const [from, to] = [points[0], points.at(-1)];
  context.beginPath();
  if (shape === "box") context.rect(...from, to[0] - from[0], to[1] - from[1]);
  else for (const point of points) context.lineTo(...point);
  outlined(context, "#0072B2", 1.5);
}

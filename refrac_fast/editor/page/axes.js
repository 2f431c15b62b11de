// The frame around the section, its ticks and its labels.

import { state } from "./state.js";
import { MARGIN, view } from "./view.js";

const PIXELS_PER_TICK = 80;
const INK = "#1b1f24";

/** Round values across a range, as [value, label], in the units on show. */
function ticks([from, to], pixels) {
  const { scale } = state.units;
  const rough = ((to - from) * scale * PIXELS_PER_TICK) / pixels;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((multiple) => multiple * decade >= rough);
  const decimals = Math.max(-Math.floor(Math.log10(step) + 1e-9), 0);
  const found = [];
  for (let k = Math.ceil((from * scale) / step); k * step <= to * scale; k++) {
    found.push([(k * step) / scale, (k * step).toFixed(decimals)]);
  }
  return found;
}

export function drawAxes(context, title, note) {
  const { units } = state;
  const { width, height } = view;
  Object.assign(context, { fillStyle: INK, strokeStyle: INK, lineWidth: 1, font: "12px system-ui, sans-serif" });
  context.strokeRect(-0.5, -0.5, width + 1, height + 1);

  Object.assign(context, { textAlign: "right", textBaseline: "middle" });
  for (const [time, label] of ticks(view.t, 1.4 * height)) {
    context.fillRect(-5, Math.round(view.row(time)), 5, 1);
    context.fillText(label, -8, view.row(time));
  }
  context.fillText(note, width, -MARGIN.top / 2);
  context.textAlign = "left";
  context.fillText(title, 0, -MARGIN.top / 2);

  context.textAlign = "center";
  for (const [x, label] of ticks(view.x, width)) {
    context.fillRect(Math.round(view.column(x)), height, 1, 5);
    context.fillText(label, view.column(x), height + 14);
  }
  context.fillText(`Position along the line (${units.length})`, width / 2, height + 31);

  const velocity = Number((units.scale / view.slowness).toPrecision(6));
  const time = view.slowness ? `Time − |offset| / ${velocity} ${units.velocity}` : "Time";
  context.save();
  context.rotate(-Math.PI / 2);
  context.fillText(`${time} (${units.time})`, -height / 2, 11 - MARGIN.left);
  context.restore();
}

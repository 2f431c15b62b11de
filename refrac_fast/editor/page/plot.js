// The two canvases: the traces below, and all else above, so that an edit does not draw the traces again.

import { drawAxes } from "./axes.js";
import { drawGesture, drawModelled, drawPicks, drawReciprocals } from "./marks.js";
import { drawSection } from "./section.js";
import { element, state } from "./state.js";
import { MARGIN, view } from "./view.js";

// On a dense screen the traces get no more pixels than this, which keeps a frame short.
const MOST_PIXELS = 2.5e6;
// If the traces take longer than this to draw, in ms, a moving view shows them at half the resolution,
// until it has rested so long.
const [SLOW_FRAME_MS, REST_MS] = [10, 150];
// Traces out of view are filtered in slices of this many ms, between frames.
const SLICE_MS = 5;

const [section, overlay] = [element("section"), element("overlay")];
let [frameAsked, tracesStale, tracesDrawn] = [false, true, 0];
let [moving, restTimer, sliceTimer, fullFrameMs] = [false, null, null, 0];

export function redrawMarks() {
  if (!frameAsked) requestAnimationFrame(drawFrame);
  frameAsked = true;
}

export function redraw() {
  [tracesStale, moving] = [true, false];
  redrawMarks();
}

/** For one of many frames in a row, as in panning. */
export function redrawMoving() {
  redraw();
  clearTimeout(restTimer);
  moving = fullFrameMs > SLOW_FRAME_MS;
  if (moving) restTimer = setTimeout(redraw, REST_MS);
}

function prepareTheRest() {
  clearTimeout(sliceTimer);
  sliceTimer = setTimeout(() => state.gather.prepareSome(SLICE_MS) && prepareTheRest());
}

function drawTraces() {
  const started = performance.now();
  const ratio = Math.min(devicePixelRatio, Math.sqrt(MOST_PIXELS / (view.width * view.height))) / (moving ? 2 : 1);
  const [width, height] = [Math.ceil(view.width * ratio), Math.ceil(view.height * ratio)];
  if (section.width !== width || section.height !== height) Object.assign(section, { width, height });
  const gain = 10 ** (element("gain").value / 20) * (element("flip").checked ? -1 : 1);
  tracesDrawn = drawSection(section, { gain, style: element("style").value, scaling: element("scaling").value });
  tracesStale = false;
  if (moving) return;
  fullFrameMs = performance.now() - started;
  prepareTheRest();
}

function drawFrame() {
  frameAsked = false;
  if (!state.gather) return;
  if (tracesStale) drawTraces();
  const context = overlay.getContext("2d");
  context.reset();
  context.scale(devicePixelRatio, devicePixelRatio);
  context.translate(MARGIN.left, MARGIN.top);
  const { file, shot } = state.shots[state.number];
  const inView = state.gather.rank(view.x[1]) - state.gather.rank(view.x[0]);
  const note = tracesDrawn < inView && !moving ? `${tracesDrawn} of ${inView} traces drawn; zoom in for all` : "";
  drawAxes(context, `${file}, shot ${shot}`, note);
  context.rect(0, 0, view.width, view.height);
  context.clip();
  if (element("show-modelled").checked) drawModelled(context);
  if (element("show-picks").checked) drawPicks(context);
  if (element("show-reciprocals").checked) drawReciprocals(context);
  if (state.gesture) drawGesture(context);
}

function resize() {
  const { clientWidth, clientHeight } = element("plot");
  view.width = Math.max(clientWidth - MARGIN.left - MARGIN.right, 1);
  view.height = Math.max(clientHeight - MARGIN.top - MARGIN.bottom, 1);
  Object.assign(overlay, { width: clientWidth * devicePixelRatio, height: clientHeight * devicePixelRatio });
  const box = { left: MARGIN.left, top: MARGIN.top, width: view.width, height: view.height };
  for (const [name, pixels] of Object.entries(box)) section.style[name] = `${pixels}px`;
  redraw();
}

resize();
new ResizeObserver(resize).observe(element("plot"));

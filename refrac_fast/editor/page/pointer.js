// The mouse or pen on the section: what a click, a drag and the wheel do with each tool.

import { erase, select, setTimes } from "./actions.js";
import { redraw, redrawMarks, redrawMoving } from "./plot.js";
import { pickNear, showReadout, visiblePicks } from "./readout.js";
import { element, selectedPicks, state } from "./state.js";
import { MARGIN, view } from "./view.js";

// A press that strays less than this many pixels is a click.
const CLICK_PIXELS = 4;
// Pixels of scrolling that double the window, and in a line, for wheels that count lines.
const [WHEEL_DOUBLING, WHEEL_LINE] = [400, 33];
const [MIDDLE, RIGHT] = [1, 2];

const canvas = element("overlay");
let spaceHeld = false;

function pointOf(event) {
  const { left, top } = canvas.getBoundingClientRect();
  return [event.clientX - left - MARGIN.left, event.clientY - top - MARGIN.top];
}

const isInside = ([column, row]) => column >= 0 && column <= view.width && row >= 0 && row <= view.height;

function press(event) {
  const point = pointOf(event);
  const pans = spaceHeld || event.button === MIDDLE || !isInside(point);
  const tool = pans ? "pan" : event.button === RIGHT ? "erase" : state.tool;
  state.gesture = { tool, shape: ["anchor", "pick", "pan"].includes(tool) ? "stroke" : "box", points: [point] };
  canvas.setPointerCapture(event.pointerId);
}

function move(event) {
  const point = pointOf(event);
  const { gesture } = state;
  if (!gesture) return showReadout(point);
  const [from] = gesture.points;
  if (gesture.tool === "pan") {
    view.pan(point[0] - from[0], point[1] - from[1]);
    gesture.points = [point];
    return redrawMoving();
  }
  if (event.shiftKey) gesture.points = [from, point];
  else gesture.points.push(point);
  redrawMarks();
}

function release(event) {
  if (!state.gesture) return;
  const { tool, points } = state.gesture;
  state.gesture = null;
  const [from, to] = [points[0], points.at(-1)];
  const isClick = points.every(([column, row]) => Math.hypot(column - from[0], row - from[1]) < CLICK_PIXELS);
  if (tool === "anchor" || tool === "pick") {
    const times = isClick ? [timeAt(from)] : timesAlong(points);
    setTimes(times, tool === "anchor" && times.length === 1);
  } else if (tool === "zoom") {
    if (isClick) view.zoom(from, 0.5, 0.5);
    else view.show(from, to);
    return redraw();
  } else if (tool !== "pan") {
    const picks = isClick ? [pickNear(from)].filter(Boolean) : picksWithin(from, to);
    if (tool === "erase") erase(picks);
    else select(event.shiftKey ? [...selectedPicks(), ...picks] : picks);
  }
  redrawMarks();
}

function timeAt([column, row]) {
  const index = state.gather.nearest(view.xAt(column));
  return [index, view.timeAt(index, row)];
}

/** A time on each live trace that the stroke crosses. One that stays on a single trace moves that trace's pick. */
function timesAlong(points) {
  const { gather } = state;
  const [first, last] = [timeAt(points[0]), timeAt(points.at(-1))];
  if (points.every((point) => timeAt(point)[0] === last[0])) return [last];
  const times = new Map([first, last]);
  points.slice(1).forEach((to, k) => {
    const from = points[k];
    for (const index of gather.between(view.xAt(Math.min(from[0], to[0])), view.xAt(Math.max(from[0], to[0])))) {
      const share = (view.column(gather.x[index]) - from[0]) / (to[0] - from[0]);
      times.set(index, view.timeAt(index, from[1] + share * (to[1] - from[1])));
    }
  });
  return [...times].filter(([index]) => gather.level(index, 0, gather.length) > 0);
}

function picksWithin(from, to) {
  const isBetween = (value, axis) => (value - from[axis]) * (value - to[axis]) <= 0;
  return visiblePicks().filter((pick) => view.pixel(pick.index, pick.time).every(isBetween));
}

function wheel(event) {
  event.preventDefault();
  const point = pointOf(event);
  // With Shift, browsers report the wheel as sideways.
  const factor = 2 ** (((event.deltaY || event.deltaX) * (event.deltaMode ? WHEEL_LINE : 1)) / WHEEL_DOUBLING);
  const onlyTime = event.altKey || point[0] < 0;
  const onlyDistance = event.shiftKey || point[1] > view.height;
  view.zoom(point, onlyTime ? 1 : factor, onlyDistance ? 1 : factor);
  redrawMoving();
}

export function startPointer() {
  for (const [name, handle] of Object.entries({ pointerdown: press, pointermove: move, pointerup: release, wheel })) {
    canvas.addEventListener(name, (event) => state.gather && handle(event), { passive: false });
  }
  canvas.addEventListener("pointercancel", () => (state.gesture = null));
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  addEventListener("keydown", (event) => (spaceHeld ||= event.key === " "));
  addEventListener("keyup", (event) => (spaceHeld &&= event.key !== " "));
  addEventListener("blur", () => (spaceHeld = false));
}

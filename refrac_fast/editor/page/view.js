// The window on the section: position along the line against reduced time, and the pixels that they fall on.

import { state } from "./state.js";

// Around the section, for the axes, in pixels.
export const MARGIN = { left: 62, top: 26, right: 12, bottom: 42 };

const extent = (values) => values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]);

export const view = {
  x: [0, 1],
  t: [0, 1],
  slowness: 0, // of the reduction, in s/km
  timeUp: false,
  width: 1,
  height: 1,

  // Pixels count from the section's top left corner.
  column(x) {
    return ((x - this.x[0]) / (this.x[1] - this.x[0])) * this.width;
  },
  row(reduced) {
    const share = (reduced - this.t[0]) / (this.t[1] - this.t[0]);
    return (this.timeUp ? 1 - share : share) * this.height;
  },
  xAt(column) {
    return this.x[0] + (column / this.width) * (this.x[1] - this.x[0]);
  },
  reducedAt(row) {
    const share = row / this.height;
    return this.t[0] + (this.timeUp ? 1 - share : share) * (this.t[1] - this.t[0]);
  },
  /** What the reduction takes off this trace's times. */
  reduction(index) {
    return this.slowness * Math.abs(state.gather.offset[index]);
  },
  timeAt(index, row) {
    return this.reducedAt(row) + this.reduction(index);
  },
  pixel(index, time) {
    return [this.column(state.gather.x[index]), this.row(time - this.reduction(index))];
  },

  pan(columns, rows) {
    this.show([-columns, -rows], [this.width - columns, this.height - rows]);
  },
  zoom([column, row], xFactor, tFactor) {
    const corner = (c, r) => [column + (c - column) * xFactor, row + (r - row) * tFactor];
    this.show(corner(0, 0), corner(this.width, this.height));
  },
  /** The box between two pixels, but never less than a trace or a few samples. */
  show(from, to) {
    const x = extent([this.xAt(from[0]), this.xAt(to[0])]);
    const t = extent([this.reducedAt(from[1]), this.reducedAt(to[1])]);
    if (x[1] - x[0] > state.gather.spacing) this.x = x;
    if (t[1] - t[0] > 4 * state.gather.dt) this.t = t;
  },

  showWhole() {
    const { x, start, spacing, dt, length } = state.gather;
    const [left, right] = extent(x);
    const [first, last] = extent(start.map((time, index) => time - this.reduction(index)));
    this.x = [left - spacing, right + spacing];
    this.t = [first, last + length * dt];
  },
  fitPicks() {
    this.showWhole();
    this.fitTimes();
  },
  /** To the picks of the traces in view, with room for the waves behind them. */
  fitTimes() {
    const { x, dt } = state.gather;
    const picks = state.picks.filter(({ index }) => x[index] >= this.x[0] && x[index] <= this.x[1]);
    if (!picks.length) return;
    const [first, last] = extent(picks.map((pick) => pick.time - this.reduction(pick.index)));
    const room = Math.max(0.15 * (last - first), 50 * dt);
    this.t = [first - room, last + 2 * room];
  },
};

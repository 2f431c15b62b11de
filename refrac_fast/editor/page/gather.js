// One shot's traces: where they lie, and their samples as filtered for display.

import { automaticGain, bandPass } from "./filters.js";

// The value of every 16-bit float.
const HALF_FLOATS = Float32Array.from({ length: 65536 }, (_, bits) => {
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  return (bits >> 15 ? -1 : 1) * (exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14);
});
// A trace's level is its mean absolute value, taken on about this many samples.
const LEVEL_SAMPLES = 200;

export class Gather {
  /** `geometry` gives x, offset, start and trace for each trace, and dt, station, spacing and modelled. */
  constructor(geometry, bytes) {
    Object.assign(this, geometry);
    this.stored = new Uint16Array(bytes);
    this.count = this.x.length;
    this.length = this.stored.length / this.count;
    this.samples = new Float32Array(this.stored.length);
    this.alongLine = this.x.map((_, index) => index).sort((a, b) => this.x[a] - this.x[b]);
  }

  /** Traces are filtered as they come into view, so that a new band shows at once. */
  setFilter(filter) {
    this.filter = filter;
    this.filtered = new Uint8Array(this.count);
  }

  /** Filters more traces, for so many ms. Returns whether any are left. */
  prepareSome(milliseconds) {
    const deadline = performance.now() + milliseconds;
    let index = this.filtered.indexOf(0);
    for (; index >= 0 && performance.now() < deadline; index = this.filtered.indexOf(0, index)) this.prepare(index);
    return index >= 0;
  }

  /** Where the trace begins in `samples`. */
  prepare(index) {
    const first = index * this.length;
    if (!this.filtered[index]) {
      const { stored, length } = this;
      const trace = this.samples.subarray(first, first + length);
      for (let k = 0; k < length; k++) trace[k] = HALF_FLOATS[stored[first + k]];
      bandPass(trace, this.dt, this.filter);
      if (this.filter.agc) automaticGain(trace);
      this.filtered[index] = 1;
    }
    return first;
  }

  /** Of the samples from `from` to `to`. */
  level(index, from, to) {
    const first = this.prepare(index);
    const end = Math.min(Math.ceil(to), this.length);
    const stride = Math.max(Math.floor((end - Math.max(from, 0)) / LEVEL_SAMPLES), 1);
    let sum = 0;
    let count = 0;
    // On whole strides, so that panning does not change which samples are taken.
    for (let k = Math.max(Math.ceil(from / stride), 0) * stride; k < end; k += stride, count++) {
      sum += Math.abs(this.samples[first + k]);
    }
    return count ? sum / count : 0;
  }

  /** The place in `alongLine` of the first trace at or past x. */
  rank(x) {
    let [low, high] = [0, this.count];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.x[this.alongLine[middle]] < x) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  nearest(x) {
    const rank = this.rank(x);
    const before = this.alongLine[Math.max(rank - 1, 0)];
    const after = this.alongLine[Math.min(rank, this.count - 1)];
    return x - this.x[before] < this.x[after] - x ? before : after;
  }

  between(low, high) {
    return this.alongLine.slice(this.rank(low), this.rank(high));
  }
}

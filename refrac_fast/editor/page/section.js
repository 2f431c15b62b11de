// The traces, as wiggles or an image. Pixels are written directly, so a frame costs the same for any number of traces.

import { state } from "./state.js";
import { view } from "./view.js";

// Wiggles closer than this many pixels are a blur, so traces between them are left out.
const CLOSEST_WIGGLES = 5;
// At 0 dB, a trace's mean absolute value swings this share of the way to the next trace, or to black.
const UNIT_SWING = 0.4;
// Wiggles are clipped at this many trace spacings, so that each can still be told from its neighbours.
const CLIP = 0.95;
// Of 255. Lines get their full ink from this spacing in pixels; closer ones are paler, or they would hide the picks.
const [LINE_INK, FILL_INK, FULL_INK_SPACING] = [215, 150, 22];
const GREYS = Uint32Array.from({ length: 256 }, (_, ink) => 0xff000000 + 0x010101 * (255 - ink));
// The image's grey where a trace is at rest.
const ZERO_INK = 110;

// In the loops over pixels, comparisons are much faster than Math.min and Math.max.
const clamp = (value, low, high) => (value < low ? low : value > high ? high : value);

let image = null;

/** `display` gives style, gain (a factor, negative to flip) and scaling. Returns how many traces were drawn. */
export function drawSection(canvas, display) {
  if (image?.width !== canvas.width || image.height !== canvas.height) image = new ImageData(canvas.width, canvas.height);
  const pixels = new Uint32Array(image.data.buffer).fill(GREYS[0]);
  const drawn = (display.style === "image" ? drawImage : drawWiggles)(pixels, image.width, image.height, display);
  canvas.getContext("2d", { alpha: false }).putImageData(image, 0, 0);
  return drawn;
}

/** How many samples further each row of pixels lies. */
const samplesPerRow = (height) => (view.reducedAt(view.height) - view.reducedAt(0)) / height / state.gather.dt;

/** Where a trace begins among the samples, which of them is at the top edge, and what scales them to swings. */
function place(index, { gain, scaling }) {
  const { gather } = state;
  const sampleAt = (row) => (view.timeAt(index, row) - gather.start[index]) / gather.dt;
  const [top, bottom] = [sampleAt(0), sampleAt(view.height)];
  const span = scaling === "view" ? [Math.min(top, bottom), Math.max(top, bottom)] : [0, gather.length];
  const level = gather.level(index, ...span);
  return { first: gather.prepare(index), top, scale: level > 0 ? (gain * UNIT_SWING) / level : 0 };
}

function drawImage(pixels, width, height, display) {
  const { gather } = state;
  const { samples } = gather;
  const [firsts, tops, scales] = [new Int32Array(width), new Float64Array(width), new Float64Array(width)];
  let [shown, placed, drawn] = [-1, null, 0];
  for (let column = 0; column < width; column++) {
    const x = view.xAt(((column + 0.5) * view.width) / width);
    const index = gather.nearest(x);
    if (index !== shown) [shown, placed, drawn] = [index, place(index, display), drawn + 1];
    const inGap = Math.abs(gather.x[index] - x) > gather.spacing;
    firsts[column] = placed.first;
    tops[column] = inGap ? -Infinity : placed.top;
    scales[column] = 127 * placed.scale;
  }
  const step = samplesPerRow(height);
  const last = gather.length - 1;
  for (let row = 0; row < height; row++) {
    const down = (row + 0.5) * step;
    for (let column = 0, at = row * width; column < width; column++, at++) {
      const sample = tops[column] + down;
      if (!(sample >= 0 && sample < last)) continue;
      const whole = sample | 0;
      const k = firsts[column] + whole;
      const ink = ZERO_INK + scales[column] * (samples[k] + (sample - whole) * (samples[k + 1] - samples[k]));
      pixels[at] = GREYS[clamp(ink, 0, 255) | 0];
    }
  }
  return drawn;
}

function drawWiggles(pixels, width, height, display) {
  const { gather } = state;
  const ratio = width / view.width;
  const spacing = view.column(gather.spacing) - view.column(0);
  const every = Math.ceil(CLOSEST_WIGGLES / spacing);
  const reach = every * gather.spacing;
  const step = samplesPerRow(height);
  let drawn = 0;
  // Counted from the end of the line, so that panning keeps the same traces.
  const firstRank = Math.ceil(gather.rank(view.x[0] - reach) / every) * every;
  for (let rank = firstRank, end = gather.rank(view.x[1] + reach); rank < end; rank += every, drawn++) {
    const index = gather.alongLine[rank];
    const centre = view.column(gather.x[index]) * ratio;
    drawWiggle(pixels, width, height, place(index, display), step, centre, every * spacing * ratio);
  }
  return drawn;
}

/** Each row gets the positive lobe's fill, and a line over all that the trace swings through within that row. */
function drawWiggle(pixels, width, height, { first, top, scale }, step, centre, spacing) {
  const { samples, length } = state.gather;
  const clip = CLIP * spacing;
  const toPixels = scale * spacing;
  const lineInk = LINE_INK * Math.min(0.25 + (0.75 * spacing * view.width) / width / FULL_INK_SPACING, 1);
  let previous = NaN;
  for (let row = 0; row < height; row++) {
    const sample = top + (row + 1) * step;
    if (!(sample >= 0 && sample < length - 1)) continue;
    const whole = sample | 0;
    const k = first + whole;
    const value = toPixels * (samples[k] + (sample - whole) * (samples[k + 1] - samples[k]));
    let low = previous < value ? previous : value;
    let high = previous > value ? previous : value;
    previous = value;
    const end = first + (clamp(step > 0 ? sample : sample - step, 0, length - 1) | 0);
    for (let passed = first + (clamp(step > 0 ? sample - step : sample, 0, length) | 0) + 1; passed <= end; passed++) {
      const swing = toPixels * samples[passed];
      if (swing < low) low = swing;
      if (swing > high) high = swing;
    }
    low = clamp(low, -clip, clip);
    high = clamp(high, -clip, clip);
    if (low + high > 0) paint(pixels, row * width, width, centre, centre + (low + high) / 2, FILL_INK);
    paint(pixels, row * width, width, centre + low - 0.5, centre + high + 0.5, lineInk);
  }
}

/** Darkens a row from one column to another; a pixel that is partly covered takes that part of the ink. */
function paint(pixels, rowStart, width, from, to, ink) {
  for (let column = from > 0 ? from | 0 : 0; column < to && column < width; column++) {
    const cover = (column + 1 < to ? column + 1 : to) - (column > from ? column : from);
    const darker = 255 - (pixels[rowStart + column] & 255) + ((cover * ink) | 0);
    pixels[rowStart + column] = GREYS[darker < LINE_INK ? darker : LINE_INK];
  }
}

// Filters for display. Each works in place on one trace.

// The two sections of a fourth-order Butterworth filter.
const QUALITIES = [0.5411961, 1.306563];
// The AGC's window, as a share of the record.
const AGC_WINDOW = 0.05;

/**
 * `low` and `high` are the corners in Hz; one that is 0, or past the Nyquist frequency, is left out.
 * Onsets must stay where they are. So the high cut, which would delay them, runs both ways; and the low cut,
 * which run backwards would ring ahead of them, does so only with `zeroPhase`.
 */
export function bandPass(trace, dt, { low, high, zeroPhase }) {
  const sections = (corner, passesLow) =>
    corner > 0 && corner * dt < 0.5 ? [QUALITIES.map((quality) => section(corner * dt, quality, passesLow))] : [];
  const forwards = [...sections(low, false), ...sections(high, true)];
  for (const pair of forwards) recurse(trace, pair, 1);
  for (const pair of zeroPhase ? forwards : sections(high, true)) recurse(trace, pair, -1);
}

/** A second-order section by the bilinear transform, with its corner in cycles a sample. */
function section(corner, quality, passesLow) {
  const k = Math.tan(Math.PI * corner);
  const norm = 1 / (1 + k / quality + k * k);
  const b0 = passesLow ? k * k * norm : norm;
  const [a1, a2] = [2 * (k * k - 1) * norm, (1 - k / quality + k * k) * norm];
  return { b0, b1: passesLow ? 2 * b0 : -2 * b0, a1, a2, steadyGain: passesLow ? 1 : 0 };
}

/** Both sections in one loop, which takes hardly longer than one. `direction` is 1 or -1. */
function recurse(trace, [first, second], direction) {
  const { b0, b1, a1, a2 } = first;
  const { b0: d0, b1: d1, a1: c1, a2: c2 } = second;
  const start = direction > 0 ? 0 : trace.length - 1;
  // As if the first sample had always been there, so that an offset does not ring.
  const steady = trace[start] * first.steadyGain;
  let y1 = steady - b0 * trace[start];
  let y2 = b0 * trace[start] - a2 * steady;
  let z1 = steady - d0 * steady;
  let z2 = d0 * steady - c2 * steady;
  for (let k = start, left = trace.length; left > 0; k += direction, left--) {
    const input = trace[k];
    const middle = b0 * input + y1;
    y1 = b1 * input + y2 - a1 * middle;
    y2 = b0 * input - a2 * middle;
    const output = d0 * middle + z1;
    z1 = d1 * middle + z2 - c1 * output;
    z2 = d0 * middle - c2 * output;
    trace[k] = output;
  }
}

/** Divides each sample by the mean absolute value around it. */
export function automaticGain(trace) {
  const half = Math.ceil((AGC_WINDOW * trace.length) / 2);
  const sums = new Float64Array(trace.length + 1);
  for (let k = 0; k < trace.length; k++) sums[k + 1] = sums[k] + Math.abs(trace[k]);
  for (let k = 0; k < trace.length; k++) {
    const from = Math.max(k - half, 0);
    const to = Math.min(k + half + 1, trace.length);
    const level = (sums[to] - sums[from]) / (to - from);
    trace[k] = level > 0 ? trace[k] / level : 0;
  }
}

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
    corner > 0 && corner * dt < 0.5 ? QUALITIES.map((quality) => section(corner * dt, quality, passesLow)) : [];
  const forwards = [...sections(low, false), ...sections(high, true)];
  const backwards = zeroPhase ? forwards : sections(high, true);
  for (const each of forwards) recurse(trace, each);
  if (!backwards.length) return;
  trace.reverse();
  for (const each of backwards) recurse(trace, each);
  trace.reverse();
}

/** A second-order section by the bilinear transform, with its corner in cycles a sample. */
function section(corner, quality, passesLow) {
  const k = Math.tan(Math.PI * corner);
  const norm = 1 / (1 + k / quality + k * k);
  const b0 = passesLow ? k * k * norm : norm;
  return { b0, b1: passesLow ? 2 * b0 : -2 * b0, a1: 2 * (k * k - 1) * norm, a2: (1 - k / quality + k * k) * norm };
}

function recurse(trace, { b0, b1, a1, a2 }) {
  // As if the first sample had always been there, so that an offset does not ring.
  const steady = (trace[0] * (2 * b0 + b1)) / (1 + a1 + a2);
  let z1 = steady - b0 * trace[0];
  let z2 = b0 * trace[0] - a2 * steady;
  for (let k = 0; k < trace.length; k++) {
    const input = trace[k];
    const output = b0 * input + z1;
    z1 = b1 * input - a1 * output + z2;
    z2 = b0 * input - a2 * output;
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

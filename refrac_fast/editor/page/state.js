// All that the page shows. Lengths are in km and times in s; `units` turns them into what the user reads.

export const CRUSTAL_UNITS = { scale: 1, length: "km", time: "s", velocity: "km/s", decimals: 3 };
export const SHALLOW_UNITS = { scale: 1000, length: "m", time: "ms", velocity: "m/s", decimals: 2 };

export const state = {
  units: CRUSTAL_UNITS,
  shots: [], // file, shot, station, doubt and reasons of each
  order: [], // their numbers, as the keys step through them
  number: null, // of the shot on show
  gather: null,
  picks: [], // index of the trace, phase, time, sigma, origin
  reciprocals: [],
  selected: new Set(), // of pickKey
  status: {}, // of the file and the history
  tool: "anchor",
  gesture: null, // the stroke or box being dragged, in pixels
};

export const pickKey = (pick) => `${pick.index} ${pick.phase}`;
export const selectedPicks = () => state.picks.filter((pick) => state.selected.has(pickKey(pick)));
export const isFirstArrival = (phase) => /^P(g|n|w|\d*)$/i.test(phase);
export const element = (id) => document.getElementById(id);

// What lies under the pointer.

import { reciprocalPixel } from "./marks.js";
import { element, state } from "./state.js";
import { view } from "./view.js";

// A mark is under the pointer within this many pixels.
const NEAR = 12;

function nearest(marks, pixelOf, [column, row]) {
  let [best, least] = [null, NEAR];
  for (const mark of marks) {
    const pixel = pixelOf(mark);
    const distance = Math.hypot(pixel[0] - column, pixel[1] - row);
    if (distance < least) [best, least] = [mark, distance];
  }
  return best;
}

/** The picks that are on show, since what is hidden must not be selected or erased. */
export const visiblePicks = () => (element("show-picks").checked ? state.picks : []);
export const pickNear = (point) => nearest(visiblePicks(), (pick) => view.pixel(pick.index, pick.time), point);

export function showReadout(point) {
  const { gather, units } = state;
  const time = (seconds) => `${(seconds * units.scale).toFixed(units.decimals)} ${units.time}`;
  const index = gather.nearest(view.xAt(point[0]));
  const offset = (gather.offset[index] * units.scale).toFixed(units.decimals);
  const parts = [`trace ${gather.trace[index]}`, `offset ${offset} ${units.length}`, time(view.timeAt(index, point[1]))];
  const pick = pickNear(point);
  if (pick) {
    const sigma = pick.sigma ? ` ± ${time(pick.sigma)} (1σ)` : "";
    const modelled = gather.modelled[pick.phase]?.[pick.index];
    const residual = modelled ? `, residual ${time(pick.time - modelled)}` : "";
    parts.unshift(`${pick.origin ?? ""} ${pick.phase} ${time(pick.time)}${sigma}${residual}`);
  }
  const reciprocal = nearest(state.reciprocals, reciprocalPixel, point);
  if (reciprocal) {
    const { file, shot } = state.shots[reciprocal.shot];
    const misfit = reciprocal.misfit_s === null ? "" : `, misfit ${time(reciprocal.misfit_s)}`;
    parts.unshift(`reciprocal ${reciprocal.phase} from ${file}, shot ${shot}: ${time(reciprocal.time_s)}${misfit}`);
  }
  element("readout").textContent = parts.join("  ·  ");
}

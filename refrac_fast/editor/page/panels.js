// The text around the plot. Names from files are only ever set as text.

import { phaseColour } from "./marks.js";
import { element, state } from "./state.js";

export const USUAL_PHASES = ["P", "Pg", "Pn", "PmP"];

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

export function say(text, isError = false) {
  Object.assign(element("message"), { textContent: text, title: text, className: isError ? "error" : "" });
}

export function showShots() {
  const { scale, length } = state.units;
  const buttons = state.order.map((number) => {
    const { file, shot, station, reasons } = state.shots[number];
    const button = make("button", { value: number, className: state.status.editedShots.includes(number) ? "edited" : "" });
    button.setAttribute("aria-current", number === state.number);
    button.append(
      make("b", { textContent: file }),
      make("small", { textContent: `shot ${shot} at ${Number((station * scale).toFixed(1))} ${length}` }),
      make("small", { textContent: reasons.join(", ") }),
    );
    return button;
  });
  element("shots").replaceChildren(...buttons);
  buttons[state.order.indexOf(state.number)]?.scrollIntoView({ block: "nearest" });
}

export function showPhases() {
  const phases = new Set([...state.picks.map((pick) => pick.phase), ...Object.keys(state.gather.modelled)]);
  const entries = [...phases].sort().map((phase) => {
    const entry = make("span", { textContent: phase });
    entry.style.color = phaseColour(phase);
    return entry;
  });
  element("legend").replaceChildren(...entries);
  element("phases").replaceChildren(...[...new Set([...USUAL_PHASES, ...phases])].map((value) => make("option", { value })));
  element("show-modelled").parentElement.hidden = !Object.keys(state.gather.modelled).length;
}

export function showStatus() {
  const { unsaved, newlyPicked, canUndo, canRedo, changedOnDisk } = state.status;
  const rest = newlyPicked ? "Automatic picks, not saved" : "Saved";
  element("unsaved").textContent = unsaved ? `${counted(unsaved, "trace")} edited, not saved` : rest;
  element("undo").disabled = !canUndo;
  element("redo").disabled = !canRedo;
  element("conflict").hidden = !changedOnDisk;
  for (const id of ["relabel", "set-sigma", "accept", "delete"]) element(id).disabled = !state.selected.size;
  for (const button of element("tools").children) button.setAttribute("aria-pressed", button.dataset.tool === state.tool);
}

// Starts the page. state.js holds what is shown, plot.js draws it, and pointer.js and keys.js call actions.js.

import { openShot, refresh, sortShots } from "./actions.js";
import { startDisplay, suitFirstShot } from "./display.js";
import { startKeys } from "./keys.js";
import { say } from "./panels.js";
import { startPointer } from "./pointer.js";
import { get } from "./server.js";
import { CRUSTAL_UNITS, SHALLOW_UNITS, element, state } from "./state.js";

async function start() {
  const [line, status] = await Promise.all([get("line"), get("status")]);
  Object.assign(state, { shots: line.shots, status, units: line.shallow ? SHALLOW_UNITS : CRUSTAL_UNITS });
  document.title = `${line.path} · refrac edit`;
  startDisplay(line.crustal);
  startPointer();
  startKeys();
  sortShots();
  addEventListener("focus", refresh);
  const remembered = Number(location.hash.slice(1)) - 1;
  await openShot(remembered in state.shots ? remembered : state.order[0]);
  if (!state.gather) return;
  suitFirstShot(line.crustal);
  say([...line.notices, element("message").textContent, "Press ? for the keys."].join(" "));
}

start().catch((error) => say(error.message, true));

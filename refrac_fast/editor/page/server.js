// Requests to the server, which holds the picks. They are sent one at a time, in the order that they were made.

const API = new URL("../api/", import.meta.url);
// Browsers finish a request of up to 64 KiB after its tab has closed.
const KEEPALIVE_CHARACTERS = 30000;

let last = Promise.resolve();
let waiting = 0;

async function ask(path, options) {
  let response;
  try {
    response = await fetch(new URL(path, API), options);
  } catch {
    throw new Error("The editor does not answer, so that was not done. Start refrac edit again: your earlier edits are kept.");
  }
  if (!response.ok) throw new Error(await response.text());
  return response;
}

export const get = async (path) => (await ask(path)).json();
export const getBytes = async (path) => (await ask(path)).arrayBuffer();

export async function post(path, content = {}) {
  const body = JSON.stringify(content);
  const headers = { "Content-Type": "application/json" };
  return (await ask(path, { method: "POST", headers, body, keepalive: body.length < KEEPALIVE_CHARACTERS })).json();
}

/** Runs a job after all earlier ones, whether or not they failed. */
export function inTurn(job) {
  const count = (change) => document.body.setAttribute("aria-busy", (waiting += change) > 0);
  count(1);
  const result = last.then(job).finally(() => count(-1));
  last = result.catch(() => {});
  return result;
}

addEventListener("beforeunload", (event) => {
  if (waiting > 1) event.preventDefault();
});

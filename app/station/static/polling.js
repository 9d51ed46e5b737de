// Following the station's status.

import { byId } from "./dom.js";
import { onShow, phase, show, state, takeReading } from "./machine.js";
import { get, post } from "./station.js";

const BUSY_POLL_MS = 250;
const POLL_MS = 1000;
const listeners = [];
let asked = 0;
let answered = 0;
let timer = null;

export const onStatus = (listener) => listeners.push(listener);

export async function refresh() {
  const turn = ++asked;
  try {
    const status = await get("/status?as_measured=true");
    if (turn < answered) return;
    // A reading that a PLC began replaces the last verdict, even if it comes to nothing.
    if (status.busy && !state.task) state.outcome = null;
    // A cancellation that overtook its reading was forgotten by the station.
    if (status.busy && state.cancelling && state.task) post("/cancel").catch(() => {});
    answered = turn;
    Object.assign(state, { status, silence: null });
    for (const listener of listeners) await listener(status);
  } catch (problem) {
    state.silence = problem;
  }
  show();
}

// Whatever uses the instrument may change the status, and so the next prompt.
export const measuring = (task) => takeReading(() => task().finally(refresh));

function pollIn(delay) {
  clearTimeout(timer);
  timer = setTimeout(poll, delay);
}

export async function poll() {
  await refresh();
  // Wrong tokens are tried only when someone submits one.
  if (byId("unlock").hidden) pollIn(["reading", "step"].includes(phase()) ? BUSY_POLL_MS : POLL_MS);
}

onShow((_prompt, isNew) => isNew && phase() === "reading" && pollIn(BUSY_POLL_MS));

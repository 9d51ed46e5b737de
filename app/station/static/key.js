// With --key, the instrument's own key does what the large button would measure.

import { READING_TIME_MS, moveOn, onShow, phase, show, state } from "./machine.js";
import { problemPanel } from "./panel.js";
import { refresh } from "./polling.js";
import { get, post } from "./station.js";

let enabled;
// The request that the station holds until the key is pressed, and how to take it back.
let waiting = null;

async function waitForKey(mine) {
  // A doubled press must not measure the next zone.
  await new Promise((resolve) => setTimeout(resolve, READING_TIME_MS));
  let problem;
  try {
    await post("/key/measure", JSON.parse(mine.request), mine.call.signal);
  } catch (raised) {
    problem = raised;
  }
  if (waiting !== mine) return;
  // The verdict comes with the status, and moves the job on before the key is armed again.
  await refresh();
  if (waiting !== mine) return;
  if (problem?.status) moveOn(problemPanel(problem));
  // Asking again would not help, or would take the key back from another screen.
  if (problem?.code !== "not-supported" && problem?.status !== 409) waiting = null;
  show();
}

onShow((prompt) => {
  const { status, task } = state;
  if (!status) return;
  if (enabled === undefined) {
    enabled = false;
    get("/key").then((option) => (enabled = option.enabled), () => (enabled = undefined)).then(() => enabled && show());
  }
  // This may be the key's own reading, whose answer is still wanted.
  if (phase() === "reading" && !task) return;
  const request = enabled && JSON.stringify(prompt.request);
  if (waiting && waiting.request !== request) {
    waiting.call.abort();
    waiting = null;
  }
  if (request && !waiting && !status.source_fault) waitForKey((waiting = { request, call: new AbortController() }));
});

// With --key, the instrument's own key does what the large button would measure.

import { onShow, page, refresh, show } from "./page.js";
import { problemPanel } from "./panel.js";
import { get, post } from "./station.js";

const PAUSE_MS = 500;
let enabled;
// The request that the station holds until the key is pressed, and how to take it back.
let waiting = null;

async function waitForKey(mine) {
  let problem;
  try {
    await post("/key/measure", JSON.parse(mine.request), mine.call.signal);
  } catch (raised) {
    problem = raised;
  }
  if (waiting !== mine) return;
  // The verdict comes with the status, and moves the job on before the key is armed again.
  await refresh();
  if (problem?.status && waiting === mine) page.outcome = problemPanel(problem);
  show();
  // Asking again would not help, or would take the key back from another screen.
  if (problem?.code === "not-supported" || problem?.status === 409) return;
  if (problem) await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
  if (waiting === mine) waiting = null;
  show();
}

onShow(() => {
  const { status, mode, working } = page;
  if (!status) return;
  if (enabled === undefined) {
    enabled = false;
    get("/key").then((option) => (enabled = option.enabled), () => (enabled = undefined)).then(() => enabled && show());
  }
  const request = enabled && !working && JSON.stringify(mode.next().request);
  if (waiting && waiting.request !== request) {
    waiting.call.abort();
    waiting = null;
  }
  if (request && !waiting && !status.busy && !status.source_fault) {
    waitForKey((waiting = { request, call: new AbortController() }));
  }
});

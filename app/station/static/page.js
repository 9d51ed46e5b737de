// What every mode shares: the station's status, the large panel, and the one large button.

import { byId, fill } from "./dom.js";
import { problemPanel, showPanel, stepPanel } from "./panel.js";
import { get, post } from "./station.js";
import { showSilence, showStatus } from "./status.js";
import { t } from "./words.js";

const BUSY_POLL_MS = 250;
const POLL_MS = 1000;
const listeners = [];
const showListeners = [];
let silence = null;
let asked = 0;
let answered = 0;

export const page = {
  status: null,
  // A panel that stays until the operator moves on, such as a verdict.
  outcome: null,
  working: false,
  // The mode that the page returns to, and the one that it is in. modes.js describes them.
  home: null,
  mode: null,
};

// What the panel shows when there is no outcome to show, and what the large button does.
function next() {
  const { status, working, mode } = page;
  if (silence) return { panel: problemPanel(silence, t("No station")), label: t("Waiting for the station"), urgent: true };
  if (!status) return { panel: { mark: "busy", word: t("Starting") }, label: t("Starting") };
  if (status.step) return { panel: stepPanel(status.step), label: t("It is in place"), act: confirmStep, urgent: true };
  if (working || status.busy) {
    return { panel: { mark: "busy", word: t("Measuring"), lines: [t("Hold still.")] }, label: t("Measuring…"), urgent: true };
  }
  return mode.next();
}

export const press = () => next().act?.();

export function show() {
  const { status, outcome, mode, home } = page;
  const { panel, label, act, urgent } = next();
  showPanel(urgent || !outcome ? panel : outcome);
  fill("go", [label]);
  byId("go").disabled = !act;
  byId("cancel").hidden = mode === home && !status?.step;
  byId("job").hidden = byId("buttons").hidden = Boolean(status?.watches_folder);
  byId("job-fields").hidden = byId("modes").hidden = Boolean(mode.side);
  if (byId("side").firstChild !== (mode.side ?? null)) byId("side").replaceChildren(...[mode.side].filter(Boolean));
  if (silence) showSilence();
  else if (status) showStatus(status);
  for (const each of new Set([home, mode])) each.show?.();
  for (const listener of showListeners) listener();
}

export function enter(mode) {
  Object.assign(page, { mode, outcome: null });
  Promise.resolve(mode.start?.()).catch((problem) => leave(problemPanel(problem, mode.label))).then(show);
  show();
  byId("scan").focus();
}

export function leave(outcome = null) {
  Object.assign(page, { mode: page.home, outcome });
  show();
}

export function cancel() {
  if (page.working || page.status?.busy) post("/cancel").catch(() => {});
  page.mode.cancel?.();
  leave();
}

// Shows "Measuring" while the task runs, and its error if it fails.
export async function work(task) {
  Object.assign(page, { working: true, outcome: null });
  show();
  setTimeout(refresh, BUSY_POLL_MS);
  try {
    await task();
  } catch (problem) {
    page.outcome = problemPanel(problem);
  }
  await refresh();
  page.working = false;
  show();
}

async function confirmStep() {
  const { id } = page.status.step;
  page.status.step = null;
  show();
  // A refusal means that the step has passed already; the status will say what is next.
  await post("/confirm", { id }).catch(() => {});
}

export const onStatus = (listener) => listeners.push(listener);
export const onShow = (listener) => showListeners.push(listener);

export async function refresh() {
  const turn = ++asked;
  try {
    const status = await get("/status?as_measured=true");
    if (turn < answered) return;
    // A reading that a PLC began replaces the last verdict, even if it comes to nothing.
    if (status.busy && !page.working) page.outcome = null;
    [answered, page.status, silence] = [turn, status, null];
    for (const listener of listeners) await listener(status);
  } catch (problem) {
    silence = problem;
  }
  const locked = silence?.status === 401;
  byId("unlock").hidden = !locked;
  byId("main").hidden = byId("lamps").hidden = locked;
  show();
}

export async function poll() {
  await refresh();
  // Wrong tokens are tried only when someone submits one.
  if (byId("unlock").hidden) setTimeout(poll, page.working || page.status?.busy ? BUSY_POLL_MS : POLL_MS);
}

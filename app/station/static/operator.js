// The operator's way through a part. One button, Enter or a repeated scan always does the next thing.

import { byId, fill } from "./dom.js";
import { Job } from "./job.js";
import { checkPanel, problemPanel, resultPanel, showPanel, stepPanel } from "./panel.js";
import { get, keepToken, post } from "./station.js";
import { showSilence, showStatus } from "./status.js";

const POLL_MS = 1000;
const BUSY_POLL_MS = 250;
const CHOICES_EVERY_MS = 30000;
const CHECKS = {
  white: ["White calibration", "Put the instrument on its white standard.", "Calibrate on white"],
  tile: ["Tile check", "Put the instrument on the check tile.", "Check the tile"],
};

const job = new Job(startAfresh);
let status = null;
let silence = null;
let outcome = null;
let check = null;
let working = false;
let seenResult;
let choicesLoadedAt = 0;
let asked = 0;
let answered = 0;
let scans = Promise.resolve();

// What the panel shows when there is no outcome to show, and what the large button does.
function next() {
  if (silence) return { panel: problemPanel(silence, "No station"), label: "Waiting for the station", urgent: true };
  if (!status) return { panel: { mark: "busy", word: "Starting" }, label: "Starting" };
  if (status.watches_folder) return { panel: folderPanel() };
  if (status.step) return { panel: stepPanel(status.step), label: "It is in place", act: confirmStep, urgent: true };
  if (working || status.busy) {
    return { panel: { mark: "busy", word: "Measuring", lines: ["Hold still."] }, label: "Measuring…", urgent: true };
  }
  if (check) {
    const [word, line] = CHECKS[check];
    return { panel: { tone: "step", mark: "ready", word, lines: [line] }, label: "It is in place", act: runCheck };
  }
  const due = Object.keys(CHECKS).find((kind) => status.calibration?.[kind].problem);
  if (due) {
    const [name, , label] = CHECKS[due];
    return { panel: { mark: "marginal", word: `${name} needed` }, label, act: () => askForCheck(due) };
  }
  return nextForJob();
}

function nextForJob() {
  const { master, batch, zone } = job.request();
  const ask = (word, line, field) => ({ panel: { mark: "scan", word, lines: [line] }, label: word, act: () => byId(field).focus() });
  if (!job.choices.colours.length) return { panel: { mark: "invalid", word: "No colours yet", lines: ["A supervisor adds masters on the dashboard."] }, label: "Measure" };
  if (job.wrongColour) {
    const lines = [`This part is ordered in ${job.order.master}, not ${master}.`];
    return { panel: { tone: "fail", word: "Wrong colour", lines }, label: `Use ${job.order.master}`, act: () => pick("master", job.order.master), urgent: true };
  }
  if (!job.part && job.zones.length) return ask("Scan the part", "Or type its number, then press Enter.", "scan");
  if (!job.part && !master) return ask("Scan the part", "Or pick a colour, to measure a panel that has no number.", "scan");
  if (!master) return ask("Pick the colour", "Choose it from the list, or scan its code.", "master");
  if (!batch) return ask("Enter the paint lot", "Type it, or scan its label.", "batch");
  if (job.finished) return { ...ask("All zones measured", "Scan the next part.", "scan"), label: "Done: scan the next part" };
  const again = outcome?.tone === "invalid" && !outcome.afterwards ? " again" : "";
  const lines = [zone ? `Put the instrument on: ${zone}` : "Put the instrument on the panel."];
  return { panel: { mark: "ready", word: "Ready", about: [job.part, master].filter(Boolean).join("  ·  "), lines }, label: `Measure${zone ? ` ${zone}` : ""}${again}`, act: measure };
}

function folderPanel() {
  const [last] = status.recent;
  const result = last?.state === "waiting" ? last.summary.provisional_verdict : last?.outcome;
  if (!result?.verdict) {
    return { mark: "scan", word: "Watching the folder", lines: ["Measure and export with the instrument's own software."] };
  }
  return resultPanel({ ...last.summary, ...result, provisional: last.state === "waiting", angles: [] });
}

// The last zone's pass must not be taken for the whole body's.
function withFailedZones(panel) {
  if (!panel.result || !job.finished || !job.failedZones.length) return panel;
  return { ...panel, tags: [...panel.tags, `Failed on this part: ${job.failedZones.join(", ")}`] };
}

function show() {
  const { panel, label, act, urgent } = next();
  showPanel(urgent || !outcome ? panel : withFailedZones(outcome));
  fill("go", [label]);
  byId("go").disabled = !act;
  byId("cancel").hidden = !(check || status?.step);
  byId("job").hidden = byId("buttons").hidden = Boolean(status?.watches_folder);
  job.show();
}

function startAfresh() {
  outcome = check = null;
  show();
}

function pick(field, value) {
  byId(field).value = value;
  if (field !== "batch") job.restart();
  startAfresh();
}

async function work(task) {
  working = true;
  outcome = null;
  show();
  setTimeout(refresh, BUSY_POLL_MS);
  try {
    await task();
  } catch (problem) {
    outcome = problemPanel(problem);
  }
  await refresh();
  working = false;
  show();
}

const measure = () => work(async () => takeResult(await post("/measure", job.request())));

const runCheck = () =>
  work(async () => {
    const kind = check;
    outcome = checkPanel((await post(`/calibration/${kind}`))[kind]);
    check = null;
  });

async function confirmStep() {
  const { id } = status.step;
  status.step = null;
  show();
  // A refusal means that the step has passed already; the status will say what is next.
  await post("/confirm", { id }).catch(() => {});
}

function cancel() {
  if (working || status?.busy) post("/cancel").catch(() => {});
  startAfresh();
}

function askForCheck(kind) {
  outcome = null;
  check = kind;
  show();
  byId("go").focus();
}

function takeResult(result) {
  if (result.key === seenResult) return;
  seenResult = result.key;
  job.note(result);
  outcome = resultPanel(result);
}

// A provisional verdict on the screen gives way to the server's word.
function settle({ key, state, outcome: word }) {
  const shown = outcome?.result;
  if (shown?.key !== key || !shown.provisional || state === "waiting") return;
  if (state !== "stored") {
    const refusal = problemPanel({ message: `The server refused this reading: ${word.reason}` }, "No verdict");
    outcome = { ...refusal, about: outcome.about, afterwards: true };
    return;
  }
  const sameFigures = word.master_version === shown.master_version && word.verdict === shown.verdict;
  const result = { ...shown, ...word, provisional: false, angles: sameFigures ? shown.angles : [] };
  outcome = { ...resultPanel(result), afterwards: true };
}

async function scanned(text) {
  const commands = { "CMD:WHITE": () => askForCheck("white"), "CMD:TILE": () => askForCheck("tile"), "CMD:CANCEL": cancel };
  if (Object.hasOwn(commands, text)) return commands[text]();
  if (!text || text === job.part || text === "CMD:GO") return void next().act?.();
  if (text.startsWith("LOT:")) return pick("batch", text.slice(4));
  if (job.hasColour(text)) return pick("master", text);
  if (Object.hasOwn(job.choices.plans, text)) return pick("model", text);
  // The last part's verdict must not stand for this one, not even while it is looked up.
  job.part = "";
  startAfresh();
  try {
    await job.begin(text);
    outcome = null;
  } catch (problem) {
    job.forget();
    outcome = problemPanel(problem, "Part not taken");
  }
  show();
}

async function refresh() {
  const turn = ++asked;
  try {
    const fresh = await get("/status");
    if (turn < answered) return;
    // A reading that a PLC began replaces the last verdict, even if it comes to nothing.
    if (fresh.busy && !working) outcome = null;
    [answered, status, silence] = [turn, fresh, null];
    // A result from before this page was opened may be of a part long gone.
    if (seenResult === undefined) seenResult = status.last_result?.key ?? null;
    if (status.last_result && !working) takeResult(status.last_result);
    for (const entry of status.recent) {
      job.settle(entry);
      settle(entry);
    }
    showStatus(status);
  } catch (problem) {
    silence = problem;
    showSilence();
  }
  const locked = silence?.status === 401;
  byId("unlock").hidden = !locked;
  byId("main").hidden = byId("lamps").hidden = locked;
  show();
}

async function poll() {
  await refresh();
  const stale = !job.choices.colours.length || Date.now() - choicesLoadedAt > CHOICES_EVERY_MS;
  if (stale && !silence) {
    choicesLoadedAt = Date.now();
    await job.loadChoices().then(show, () => {});
  }
  // Wrong tokens are tried only when someone submits one.
  if (byId("unlock").hidden) setTimeout(poll, working || status?.busy ? BUSY_POLL_MS : POLL_MS);
}

function takeScan() {
  const text = byId("scan").value.trim();
  byId("scan").value = "";
  // A scanner is quicker than a look-up, so its codes are taken in turn.
  scans = scans.then(() => scanned(text));
}

byId("go").onclick = takeScan;
byId("cancel").onclick = cancel;
for (const kind of Object.keys(CHECKS)) byId(kind).onclick = () => askForCheck(kind);
for (const field of ["master", "model"]) {
  byId(field).onchange = () => pick(field, byId(field).value);
}
for (const field of ["batch", "zone"]) byId(field).oninput = startAfresh;

byId("unlock").onsubmit = async (event) => {
  event.preventDefault();
  keepToken(byId("token").value.trim());
  await poll();
  fill("unlock-note", [!byId("unlock").hidden && "That is not the station's token."]);
};

// A scanner types wherever the focus is, so all but the text fields pass it on to the scan field.
document.onkeydown = (event) => {
  if (byId("main").hidden || byId("kept").open || event.ctrlKey || event.metaKey) return;
  const inField = event.target.matches("input");
  if (event.key === "Escape") cancel();
  else if (event.key === "Enter" && !event.target.matches("button, select")) {
    if (event.repeat) return;
    if (!inField || event.target.id === "scan") return takeScan();
    if (event.target.id === "batch") pick("batch", event.target.value.replace(/^LOT:/, ""));
    byId("scan").focus();
  } else if (event.key.length === 1 && event.key !== " " && !inField) byId("scan").focus();
};

show();
poll();

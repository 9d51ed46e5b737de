// The operator's way through a part.

import { dueCheck } from "./checks.js";
import { byId } from "./dom.js";
import { Job } from "./job.js";
import { leave, onStatus, page, show, work } from "./page.js";
import { problemPanel, resultPanel } from "./panel.js";
import { post } from "./station.js";

const CHOICES_EVERY_MS = 30000;
export const job = new Job(startAfresh);
let seenResult;
let choicesLoadedAt = 0;

export const inspecting = {
  next: () => (page.status.watches_folder ? { panel: folderPanel() } : (dueCheck() ?? nextForJob())),
  show: () => job.show(),
  isAtHand: (text) => text === job.part,
  scanned,
};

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
  const again = page.outcome?.tone === "invalid" && !page.outcome.afterwards ? " again" : "";
  const lines = [zone ? `Put the instrument on: ${zone}` : "Put the instrument on the panel."];
  return { panel: { mark: "ready", word: "Ready", about: [job.part, master].filter(Boolean).join("  ·  "), lines }, label: `Measure${zone ? ` ${zone}` : ""}${again}`, act: measure, request: job.request() };
}

function folderPanel() {
  const [last] = page.status.recent;
  const result = last?.state === "waiting" ? last.summary.provisional_verdict : last?.outcome;
  if (!result?.verdict) {
    return { mark: "scan", word: "Watching the folder", lines: ["Measure and export with the instrument's own software."] };
  }
  return resultPanel({ ...last.summary, ...result, provisional: last.state === "waiting", angles: [] });
}

function startAfresh() {
  leave();
}

function pick(field, value) {
  byId(field).value = value;
  if (field !== "batch") job.restart();
  startAfresh();
}

const measure = () => work(async () => takeResult(await post("/measure", job.request())));

function takeResult(result) {
  if (result.key === seenResult) return;
  seenResult = result.key;
  job.note(result);
  page.outcome = resultPanel(result);
}

// A provisional verdict on the screen gives way to the server's word.
function settle({ key, state, outcome: word }) {
  const shown = page.outcome?.result;
  if (shown?.key !== key || !shown.provisional || state === "waiting") return;
  if (state !== "stored") {
    const refusal = problemPanel({ message: `The server refused this reading: ${word.reason}` }, "No verdict");
    page.outcome = { ...refusal, about: page.outcome.about, afterwards: true };
    return;
  }
  const sameFigures = word.master_version === shown.master_version && word.verdict === shown.verdict;
  const result = { ...shown, ...word, provisional: false, angles: sameFigures ? shown.angles : [] };
  page.outcome = { ...resultPanel(result), afterwards: true };
}

async function scanned(text) {
  if (text.startsWith("LOT:")) return pick("batch", text.slice(4));
  if (job.hasColour(text)) return pick("master", text);
  if (Object.hasOwn(job.choices.plans, text)) return pick("model", text);
  // The last part's verdict must not stand for this one, not even while it is looked up.
  job.part = "";
  startAfresh();
  try {
    await job.begin(text);
    page.outcome = null;
  } catch (problem) {
    job.forget();
    page.outcome = problemPanel(problem, "Part not taken");
  }
  show();
}

onStatus(async (status) => {
  // A result from before this page was opened may be of a part long gone.
  if (seenResult === undefined) seenResult = status.last_result?.key ?? null;
  if (status.last_result && !page.working) takeResult(status.last_result);
  for (const entry of status.recent) {
    job.settle(entry);
    settle(entry);
  }
  if (!job.choices.colours.length || Date.now() - choicesLoadedAt > CHOICES_EVERY_MS) {
    choicesLoadedAt = Date.now();
    await job.loadChoices();
  }
});

for (const field of ["master", "model"]) byId(field).onchange = () => pick(field, byId(field).value);
for (const field of ["batch", "zone"]) byId(field).oninput = startAfresh;
byId("batch").onchange = () => pick("batch", byId("batch").value.replace(/^LOT:/, ""));

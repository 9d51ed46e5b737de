// The operator's way through a part.

import { dueCheck } from "./checks.js";
import { byId } from "./dom.js";
import { Job } from "./job.js";
import { enter, leave, onStatus, page, show, work } from "./page.js";
import { problemPanel } from "./panel.js";
import { lastFilePanel, nowAndThen, settle, showVerdict } from "./shown.js";
import { get, post } from "./station.js";
import { bodyPanel, isDecided } from "./verdicts.js";
import { joined, t } from "./words.js";

const job = new Job(() => leave());
const query = (fields) => new URLSearchParams(Object.entries(fields).filter(([, given]) => given));
let seenResult;
let lookingUp = false;
// As the scanner gave the part, which may not be as its order spells it.
let scannedAs = null;
let lastFile = null;
let question = null;

export const inspecting = {
  next: () => (page.status.watches_folder ? { panel: lastFile ?? WATCHING } : (dueCheck() ?? nextForJob())),
  show: () => job.show(),
  // A finished part that is scanned again may be back from repair.
  isAtHand: (text) => Boolean(job.part) && !job.finished && page.mode !== question && (text === job.part || text === scannedAs),
  scanned,
};

const WATCHING = { mark: "scan", word: t("Watching the folder"), lines: [t("Measure and export with the instrument's own software.")] };

function nextForJob() {
  const { master, batch, zone } = job.request();
  const { part, order, body } = job;
  const ask = (word, line, field) => ({ panel: { mark: "scan", word, lines: [line], body, faults: body?.faults }, label: word, act: () => byId(field).focus() });
  if (lookingUp) return { panel: { mark: "busy", word: t("Looking it up") }, label: t("Looking it up"), urgent: true };
  if (!job.choices.colours.length) return { panel: { mark: "invalid", word: t("No colours yet"), lines: [t("A supervisor adds masters on the dashboard.")] }, label: t("Measure") };
  if (job.wrongColour) {
    const lines = [t("This part is ordered in {ordered}, not {picked}.", { ordered: order.master, picked: byId("master").value })];
    return { panel: { tone: "fail", word: t("Wrong colour"), lines }, label: t("Use {master}", order), act: () => pick("master", order.master), urgent: true };
  }
  if (!part && job.zones.length) return ask(t("Scan the part"), t("Or type its number, then press Enter."), "scan");
  if (!part && !master) return ask(t("Scan the part"), t("Or pick a colour, to measure a panel that has no number."), "scan");
  if (job.finished) {
    const label = body?.may_leave ? t("Done: scan the next part") : t("Not released: scan the next part");
    return { panel: bodyPanel(body), label, act: () => byId("scan").focus() };
  }
  if (!master) return ask(t("Pick the colour"), t("Choose it from the list, or scan its code."), "master");
  if (!batch) return ask(t("Enter the paint lot"), t("Type it, or scan its label."), "batch");
  const lines = [zone ? t("Put the instrument on: {zone}", { zone }) : t("Put the instrument on the panel.")];
  const ready = { mark: "ready", word: t("Ready"), about: joined([part, master]), lines, body, faults: body?.faults };
  return { panel: isDecided(body) && !job.touched ? bodyPanel(body) : ready, label: measureLabel(zone), act: measure, request: job.request() };
}

function measureLabel(zone) {
  const { outcome } = page;
  const cameToNothing = outcome?.tone === "invalid" && !outcome.shown?.result.afterwards && !outcome.shown?.result.refusal;
  const again = cameToNothing || job.zones.some(({ name, verdict }) => name === zone && verdict !== "missing");
  if (!zone) return again ? t("Measure again") : t("Measure");
  return again ? t("Measure {zone} again", { zone }) : t("Measure {zone}", { zone });
}

const measure = () => work(async () => takeResult(await post("/measure", job.request())));

function takeResult(result) {
  if (result.key === seenResult) return;
  seenResult = result.key;
  job.note(result);
  showVerdict({ result, body: result.body });
}

async function pick(field, value) {
  byId(field).value = value;
  leave();
  if (field === "model") await lookUp(followBody);
}

async function lookUp(task) {
  lookingUp = true;
  show();
  try {
    await task();
  } catch (problem) {
    job.forget();
    page.outcome = problemPanel(problem, t("Part not taken"));
  }
  lookingUp = false;
  show();
}

function scanned(text) {
  return lookUp(async () => {
    const { parts, colour, model, lot, edition } = await get(`/scan?${query({ text, at_hand: job.part })}`);
    await job.loadChoices(edition);
    const meanings = [
      ...parts.map((part) => ({ label: t("Part {name}", part), act: () => takePart(part, text) })),
      colour && { label: t("Colour {colour}", { colour }), act: () => pick("master", colour) },
      model && { label: t("Model {model}", { model }), act: () => pick("model", model) },
      lot && { act: () => pick("batch", lot) },
    ].filter(Boolean);
    if (meanings.length === 1) return meanings[0].act();
    const lines = [t("This code could mean more than one thing. Touch the right one.")];
    putQuestion({ panel: { tone: "step", mark: "invalid", about: text, word: t("Which is it?"), lines, choices: meanings }, label: t("Which is it?") });
  });
}

function putQuestion(next) {
  question = { next: () => next };
  enter(question);
}

async function takePart(part, text) {
  // The last part's verdict must not stand for this one.
  job.forget();
  if (part.unknown) {
    const panel = { tone: "marginal", about: part.name, word: t("Unknown part"), lines: [t("No order is known for it. Check the number, and scan it again.")] };
    return putQuestion({ panel, label: t("The number is right"), act: () => takePart({ ...part, unknown: false }, text) });
  }
  scannedAs = text;
  job.begin(part);
  leave();
  // Without an order or a reading, its zones are those of the model that is picked.
  if (!part.body.model && job.request().model) await lookUp(followBody);
}

async function followBody() {
  const [{ part, body: before }, { model }, shown] = [job, job.request(), page.outcome?.shown];
  const body = part ? await get(`/body?${query({ part, model })}`) : null;
  // A reading or a scan that came meanwhile knows better.
  if (body && job.body === before && job.request().model === model) job.follow(body);
  if (!shown?.body) return;
  const fresh = shown.body.part === part ? body : await get(`/body?${query({ part: shown.body.part })}`);
  const now = page.outcome?.shown;
  if (now?.body === shown.body) showVerdict({ ...now, body: fresh });
}

onStatus(async (status) => {
  if (status.watches_folder) return nowAndThen(status, async () => (lastFile = await lastFilePanel()));
  // A result from before this page was opened may be of a part long gone.
  if (seenResult === undefined) seenResult = status.last_result?.key ?? null;
  if (status.last_result && !page.working) takeResult(status.last_result);
  status.recent.forEach(settle);
  if (!page.working && !status.busy && !lookingUp) nowAndThen(status, followBody);
  await job.loadChoices(status.edition);
});

for (const field of ["master", "model"]) byId(field).onchange = () => pick(field, byId(field).value);
for (const field of ["batch", "zone"]) byId(field).oninput = () => leave();
byId("batch").onchange = () => pick("batch", byId("batch").value.replace(/^LOT:/, ""));

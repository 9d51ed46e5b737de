// The operator's way through a part.

import { dueCheck } from "./checks.js";
import { WORDS, byId, toneOf } from "./dom.js";
import { Job } from "./job.js";
import { ask, ignore, leave, lookUp, moveOn, phase, remark, state } from "./machine.js";
import { problemPanel } from "./panel.js";
import { measuring, onStatus } from "./polling.js";
import { lastFilePanel, nowAndThen, settle, showVerdict } from "./shown.js";
import { get, post, query } from "./station.js";
import { bodyPanel, isDecided } from "./verdicts.js";
import { joined, t } from "./words.js";

const job = new Job(leave);
let seenResult;
// As the scanner gave the part, which may not be as its order spells it.
let scannedAs = null;
let lastFile = null;

export const inspecting = {
  next: () => (state.status.watches_folder ? { panel: lastFile ?? WATCHING } : nextForJob()),
  show: () => job.show(),
  escape: stepBack,
  scanned,
};

const WATCHING = { mark: "scan", word: t("Watching the folder"), lines: [t("Measure and export with the instrument's own software.")] };

// What the operator may have to give. `field` is the job's, and `line` says how to give it.
const COLOUR = { field: "master", kind: "colour", label: t("Colour"), word: t("Pick the colour"), line: t("Choose it from the list, or scan its code.") };
const LOT = { field: "batch", kind: "text", label: t("Paint lot"), word: t("Enter the paint lot"), line: t("Type it, or scan its label.") };
const ZONE = { field: "ownZone", kind: "text", label: t("Zone"), word: t("Enter the zone"), line: t("Type it, or scan its label.") };
// No reading is offered until these are given. They are asked for in this order.
const NEEDED = [COLOUR, LOT];

// A finished part that is scanned again may be back from repair.
const isAtHand = (text) => Boolean(job.part) && !job.finished && (text === job.part || text === scannedAs);

function entryPrompt(word, line, { wants, choices, focus = "scan" } = {}) {
  const { body } = job;
  return { panel: { mark: "scan", word, lines: [line], choices, body, faults: body?.faults }, label: word, act: () => byId(focus).focus(), wants };
}

function promptFor({ field, kind, label, word, line }, choices) {
  const wants = { label, kind, take: (text) => pick(field, text) };
  return entryPrompt(word, line, { wants, choices, focus: kind === "colour" ? field : "scan" });
}

function nextForJob() {
  const { part, order, body } = job;
  const due = dueCheck();
  if (due) return { ...due, pressedBy: isAtHand };
  if (!job.choices.colours.length) return { panel: { mark: "invalid", word: t("No colours yet"), lines: [t("A supervisor adds masters on the dashboard.")] }, label: t("Measure") };
  if (job.wrongColour) {
    const lines = [t("This part is ordered in {ordered}, not {picked}.", { ordered: order.master, picked: job.master })];
    return { panel: { tone: "fail", word: t("Wrong colour"), lines }, label: t("Use {master}", order), act: () => pick("master", order.master), pressedBy: isAtHand, urgent: true };
  }
  if (!part && job.zones.length) return entryPrompt(t("Scan the part"), t("Or type its number, then press Enter."));
  if (!part && !job.master) return entryPrompt(t("Scan the part"), t("Or pick a colour, to measure a panel that has no number."));
  if (job.finished) {
    const label = body?.may_leave ? t("Done: scan the next part") : t("Not released: scan the next part");
    return { panel: bodyPanel(body), label, act: () => byId("scan").focus() };
  }
  const lacking = NEEDED.find(({ field }) => !job[field]);
  return lacking ? { ...promptFor(lacking), pressedBy: isAtHand } : readingPrompt();
}

function readingPrompt() {
  const [{ body }, request] = [job, job.request()];
  const { part, master, zone } = request;
  const place = zone ? t("Put the instrument on: {zone}", { zone }) : t("Put the instrument on the panel.");
  const ready = { mark: "ready", word: t("Ready"), about: joined([part, master]), lines: [place], body, faults: body?.faults };
  const act = () => measuring(async () => takeResult(await post("/measure", request)));
  return { panel: isDecided(body) && !job.touched ? bodyPanel(body) : ready, label: measureLabel(zone), act, pressedBy: isAtHand, request, place };
}

function measureLabel(zone) {
  const { outcome } = state;
  const cameToNothing = outcome?.tone === "invalid" && !outcome.shown?.result.afterwards && !outcome.shown?.result.refusal;
  const again = cameToNothing || job.zones.some(({ name, verdict }) => name === zone && verdict !== "missing");
  if (!zone) return again ? t("Measure again") : t("Measure");
  return again ? t("Measure {zone} again", { zone }) : t("Measure {zone}", { zone });
}

// It may be a PLC's. The large panel never shows a verdict beside another part's name.
function takeResult(result) {
  if (result.key === seenResult) return;
  seenResult = result.key;
  job.note(result);
  const isAnothers = Boolean(job.part) && result.part !== job.part;
  if (state.mode !== inspecting || (isAnothers && !job.finished)) {
    return remark(t("Measured meanwhile: {what}", { what: joined([result.part, result.zone, WORDS[toneOf(result)]]) }));
  }
  if (isAnothers) job.forget();
  showVerdict({ result, body: result.body });
}

function stepBack() {
  if (job.wrongColour) job.master = job.order.master;
  else if (job.touched && job.body) job.moveOn(job.body);
  else {
    if (!job.part) job.fillIn({});
    job.forget();
  }
  moveOn();
}

function notTaken(problem) {
  // It may have been the next part, whose readings must not land on this one.
  job.forget();
  moveOn(problemPanel(problem, t("Part not taken")));
}

async function pick(field, value) {
  job.pick(field, value);
  leave();
  if (field === "model") await followBody();
}

// For a touch, which may need the station too.
const looking = (task) => (value) => lookUp(async () => task(value), notTaken);

// The labels that lie about at the line: the lot's own, and those of the part's zones.
function ownLabels(text) {
  const isLot = text === job.batch || text === job.order?.batch;
  const isZone = job.body && job.zones.some(({ name }) => name === text);
  const takeLot = () => (text === job.batch ? ignore({ text }, t("It is the paint lot already.")) : pick("batch", text));
  return [
    isLot && { label: joined([LOT.label, text], " "), act: takeLot },
    isZone && { label: joined([ZONE.label, text], " "), act: () => job.goTo(text) },
  ].filter(Boolean);
}

function scanned(text, wants) {
  const cannotBeAPart = /^(COLOU?R|MODEL|LOT):/i.test(text);
  const task = async () => {
    const { parts, colour, model, lot, answer, edition } = await get(`/scan?${query({ text, at_hand: job.part, asked: wants?.kind })}`);
    await job.loadChoices(edition);
    const own = answer ? [] : ownLabels(text);
    const meanings = [
      ...own,
      answer && { label: joined([wants.label, answer], " "), act: () => wants.take(answer) },
      ...parts.filter(({ unknown }) => !(unknown && own.length)).map((part) => ({ label: t("Part {name}", part), act: () => takePart(part, text) })),
      colour && { label: t("Colour {colour}", { colour }), act: () => pick("master", colour) },
      model && { label: t("Model {model}", { model }), act: () => pick("model", model) },
      lot && { act: () => pick("batch", lot) },
    ].filter(Boolean);
    if (meanings.length === 1) return meanings[0].act();
    const lines = [t("This code could mean more than one thing. Touch the right one.")];
    const choices = meanings.map(({ label, act }) => ({ label, act: looking(act) }));
    ask({ panel: { tone: "step", mark: "invalid", about: text, word: t("Which is it?"), lines, choices }, label: t("Which is it?"), wants });
  };
  lookUp(task, (problem) => (cannotBeAPart ? ignore({ text }, problem.detail) : notTaken(problem)));
}

async function takePart(part, text) {
  // The last part's verdict must not stand for this one.
  job.forget();
  moveOn();
  if (part.unknown) {
    const panel = { tone: "marginal", about: part.name, word: t("Unknown part"), lines: [t("No order is known for it. Check the number, and scan it again.")] };
    return ask({ panel, label: t("The number is right"), act: looking(() => takePart({ ...part, unknown: false }, text)) });
  }
  scannedAs = text;
  job.begin(part);
  // Without an order or a reading, its zones are those of the model that is picked.
  if (!part.body.model && job.model) await followBody();
}

async function followBody() {
  const [{ part, model, body: before }, shown] = [job, state.outcome?.shown];
  const body = part ? await get(`/body?${query({ part, model })}`) : null;
  // A reading or a scan that came meanwhile knows better.
  if (body && job.body === before && job.model === model) job.follow(body);
  if (!shown?.body) return;
  const fresh = shown.body.part === part ? body : await get(`/body?${query({ part: shown.body.part })}`);
  const now = state.outcome?.shown;
  if (now?.body === shown.body) showVerdict({ ...now, body: fresh });
}

onStatus(async (status) => {
  if (status.watches_folder) return nowAndThen(status, async () => (lastFile = await lastFilePanel()));
  // A result from before this page was opened may be of a part long gone.
  if (seenResult === undefined) seenResult = status.last_result?.key ?? null;
  if (status.last_result && !state.task) takeResult(status.last_result);
  status.recent.forEach(settle);
  if (phase() === "asking") nowAndThen(status, followBody);
  await job.loadChoices(status.edition);
});

function askFor(needed, choices) {
  leave();
  ask(promptFor(needed, choices));
  byId("scan").focus();
}

byId("master").act = (value) => pick("master", value);
byId("model").act = looking((value) => pick("model", value));
byId("batch").act = () => askFor(LOT);
byId("zone").act = () => askFor(ZONE, job.ownZone ? [{ label: t("No zone"), act: () => pick("ownZone", "") }] : []);

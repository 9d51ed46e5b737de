// Measuring a master panel. It changes nothing until a supervisor adopts it on the dashboard.

import { dueCheck } from "./checks.js";
import { byId, fill, make } from "./dom.js";
import { warningLines } from "./instrument.js";
import { leave, page, show, work } from "./page.js";
import { problemPanel } from "./panel.js";
import { get, post } from "./station.js";
import { joined, number, t } from "./words.js";

const REPEATS = [2, 3, 5, 10];
const label = (id) => Object.assign(make("label"), { id: `${id}-label`, htmlFor: id });
const code = Object.assign(make("input"), { id: "master-code", maxLength: 120, autocomplete: "off", oninput: afresh });
const repeats = Object.assign(make("select", "", ...REPEATS.map((each) => new Option(each))), { id: "master-repeats", value: 5 });
const taken = Object.assign(make("ol", "repeats"), { id: "master-taken" });
let series = null;

export const masterMeasurement = {
  command: "CMD:MASTER",
  label: t("Measure a master"),
  side: make("div", "", label(code.id), code, label(repeats.id), repeats, taken),
  // A page that was reloaded, or left for a calibration, carries on where it was.
  start: async () => {
    code.value = "";
    keep(await get("/master"));
  },
  next: () => (series && series.distances.length === series.repeats ? finish() : (dueCheck() ?? (series ? nextRepeat() : choose()))),
  scanned: (text) => {
    if (!series) code.value = text;
    afresh();
  },
  cancel: () => post("/master/abandon").catch(() => {}),
  show() {
    fill(`${code.id}-label`, [t("The master's code")]);
    fill(`${repeats.id}-label`, [t("Repeats")]);
    code.disabled = repeats.disabled = Boolean(series);
    const distances = series?.distances ?? [];
    const row = (each, index) => make("li", "", t("Reading {n}", { n: index + 1 }), distances.length > 1 && make("b", "", t("{distance} from the mean", { distance: number(each, 2) })));
    fill(taken.id, distances.map(row));
  },
};

function afresh() {
  page.outcome = null;
  show();
}

function keep(answer) {
  series = answer.series;
  if (series) [code.value, repeats.value] = [series.code, series.repeats];
}

// For what takes no reading, so that the panel does not say "Hold still".
async function ask(task) {
  page.outcome = null;
  await task().catch((problem) => (page.outcome = problemPanel(problem, masterMeasurement.label)));
  show();
}

function choose() {
  const wanted = { code: code.value.trim(), repeats: Number(repeats.value) };
  const lines = [t("Scan or type its code. A supervisor must adopt it before it is used.")];
  const begin = () => ask(async () => keep(await post("/master/start", wanted)));
  return { panel: { mark: "scan", word: masterMeasurement.label, about: wanted.code, lines }, label: t("Begin"), act: wanted.code ? begin : () => byId(code.id).focus() };
}

const about = () => joined([series.code, series.is_new ? t("a new master") : t("an existing master")]);

function spreadLine() {
  if (series.spread === null) return null;
  const spread = number(series.spread, 2);
  return series.max_spread ? t("Spread {spread}, limit {limit}", { spread, limit: series.max_spread }) : t("Spread {spread}", { spread });
}

function nextRepeat() {
  const n = series.distances.length + 1;
  const place = n === 1 ? t("Clean the master panel, and put the instrument on it.") : t("Lift the instrument, and put it on another spot, facing the same way.");
  const panel = { tone: "step", mark: "ready", about: about(), word: t("Reading {n} of {all}", { n, all: series.repeats }), lines: [place, spreadLine(), ...warningLines(series.warnings)] };
  return { panel, label: t("Measure"), act: () => work(async () => keep(await post("/master/measure"))) };
}

function finish() {
  if (series.faults.length) {
    const panel = { tone: "invalid", about: about(), word: t("The repeats disagree"), lines: series.faults };
    return { panel, label: t("Repeat the furthest reading"), act: () => ask(async () => keep(await post("/master/drop-furthest"))) };
  }
  const panel = { mark: "ready", about: about(), word: t("All repeats measured"), lines: [spreadLine(), ...warningLines(series.warnings)] };
  return { panel, label: t("Send to a supervisor"), act: () => ask(send) };
}

async function send() {
  await post("/master/send");
  // Not green, which from a distance means that the paint has passed.
  const sent = { mark: "pass", about: series.code, word: t("Sent"), lines: [t("It waits on the dashboard. Nothing changes until a supervisor adopts it.")] };
  series = null;
  leave(sent);
}

// Measuring a master panel. It changes nothing until a supervisor adopts it on the dashboard.

import { dueCheck } from "./checks.js";
import { byId, choose, fill, make } from "./dom.js";
import { warningLines } from "./instrument.js";
import { ask, ignore, leave, lookUp, moveOn } from "./machine.js";
import { problemPanel } from "./panel.js";
import { measuring } from "./polling.js";
import { get, post, query } from "./station.js";
import { joined, number, t } from "./words.js";

const REPEATS = [2, 3, 5, 10];
const withId = (id, node, more) => Object.assign(node, { id, ...more });
const repeatsList = withId("master-repeats", make("select", "", ...REPEATS.map((each) => new Option(each))), { act: (value) => (repeats = Number(value)) });
const side = make(
  "div",
  "",
  make("p", "part", withId("master-code", make("strong"))),
  withId("master-repeats-label", make("label"), { htmlFor: repeatsList.id }),
  repeatsList,
  withId("master-taken", make("ol", "repeats")),
);
const wants = { label: t("The master's code") };
let code = "";
let repeats = 5;
let series = null;

export const masterMeasurement = {
  command: "CMD:MASTER",
  label: t("Measure a master"),
  side,
  // A page that was reloaded, or left for a calibration, carries on where it was.
  async start() {
    code = "";
    keep(await get("/master"));
  },
  next: () => (series && series.distances.length === series.repeats ? finish() : (dueCheck() ?? (series ? nextRepeat() : begin()))),
  scanned: (text) => (series ? ignore({ text }, t("Finish or cancel the master first.")) : call(() => takeCode(text))),
  escape() {
    if (!series) return leave();
    if (!series.distances.length) return abandon();
    const lines = [t("Readings so far: {count}. Cancel keeps them.", { count: series.distances.length })];
    ask({ panel: { tone: "marginal", about: about(), word: t("Discard the readings?"), lines }, label: t("Discard them"), act: abandon });
  },
  show() {
    fill("master-code", [code]);
    fill("master-repeats-label", [t("Repeats")]);
    choose(repeatsList, String(repeats));
    repeatsList.disabled = Boolean(series);
    const distances = series?.distances ?? [];
    const row = (each, index) => make("li", "", t("Reading {n}", { n: index + 1 }), distances.length > 1 && make("b", "", t("{distance} from the mean", { distance: number(each, 2) })));
    fill("master-taken", distances.map(row));
  },
};

function keep(answer) {
  series = answer.series;
  if (series) ({ code, repeats } = series);
}

function call(task) {
  moveOn();
  lookUp(task, (problem) => moveOn(problemPanel(problem, masterMeasurement.label)));
}

async function takeCode(text) {
  code = "";
  const found = await get(`/master/code?${query({ text })}`);
  if (!found.similar.length) return void (code = found.code);
  const choice = (label, chosen) => ({ label: joined([chosen, label]), act: () => ((code = chosen), moveOn()) });
  const choices = [...found.similar.map((each) => choice(t("an existing master"), each)), choice(t("a new master"), found.code)];
  const lines = [t("This code could mean more than one thing. Touch the right one.")];
  ask({ panel: { tone: "step", mark: "invalid", about: found.code, word: t("Which is it?"), lines, choices }, label: t("Which is it?"), wants });
}

function begin() {
  const lines = [t("Scan or type its code. A supervisor must adopt it before it is used.")];
  const start = () => call(async () => keep(await post("/master/start", { code, repeats })));
  return { panel: { mark: "scan", word: masterMeasurement.label, about: code, lines }, label: t("Begin"), act: code ? start : () => byId("scan").focus(), wants };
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
  return { panel, label: t("Measure"), act: () => measuring(async () => keep(await post("/master/measure"))) };
}

function finish() {
  const again = { label: t("Repeat the furthest reading"), act: () => call(async () => keep(await post("/master/drop-furthest"))) };
  const disagree = { about: about(), word: t("The repeats disagree") };
  if (series.faults.length) return { ...again, panel: { ...disagree, tone: "invalid", lines: series.faults } };
  if (series.doubtful) {
    const lines = [spreadLine(), t("That is a lot for one panel. Was the instrument on the master every time?")];
    return { ...again, panel: { ...disagree, tone: "marginal", lines, choices: [{ label: t("Send it anyway"), act: send }] } };
  }
  const panel = { mark: "ready", about: about(), word: t("All repeats measured"), lines: [spreadLine(), ...warningLines(series.warnings)] };
  return { panel, label: t("Send to a supervisor"), act: send };
}

function end(path, outcome) {
  call(async () => {
    await post(path);
    leave(outcome);
    series = null;
  });
}

const abandon = () => end("/master/abandon");
// Not green, which from a distance means that the paint has passed.
const send = () => end("/master/send", { mark: "pass", about: series.code, word: t("Sent"), lines: [t("It waits on the dashboard. Nothing changes until a supervisor adopts it.")] });

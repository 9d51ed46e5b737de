// A gauge study, as a mode. The station keeps the progress, so leaving it loses nothing.

import { dueCheck } from "./checks.js";
import { button, fill, icon, make } from "./dom.js";
import { ignore, leave, lookUp, moveOn } from "./machine.js";
import { problemPanel } from "./panel.js";
import { measuring } from "./polling.js";
import { get, post } from "./station.js";
import { joined, t } from "./words.js";

const side = make("div", "fields");
side.id = "gauge-study";

// Null until they have been fetched.
let studies = null;
let study = null;
// The step whose appraiser was picked from the list; the one whose round has been begun; the last measured.
let picked, begun, last;
let again = false;

const remaining = () => study.steps.filter(({ number }) => !study.done.includes(number));
const inRound = (step, other) => step.appraiser === other?.appraiser && step.trial === other.trial;
const progress = (steps, done) => t("{done} of {all}", { done: steps.filter(({ number }) => done.includes(number)).length, all: steps.length });
const isLabelOf = ({ panel }) => (text) => text.toLowerCase() === panel.toLowerCase();
const named = ({ id, master }) => t("Study {id}: {master}", { id, master });

function current() {
  if (again) return last;
  return remaining().find((step) => inRound(step, picked ?? begun)) ?? remaining()[0];
}

function change(apply) {
  apply();
  moveOn();
}

function choose(chosen) {
  [study, picked, begun, last, again] = [chosen, null, null, null, false];
}

const measure = (step) =>
  measuring(async () => {
    const answer = await post(`/gauge-studies/${study.id}/measure`, { step: step.number });
    study = answer.study;
    if (answer.unusable.length) {
      moveOn({ tone: "invalid", word: t("Measure again"), about: step.panel, lines: answer.unusable });
    } else [last, again] = [step, false];
    if (!current()) leave({ mark: "pass", word: t("Study measured"), lines: [t("The report is on the dashboard.")] });
  });

function next() {
  const waiting = (word, ...lines) => ({ panel: { mark: "ready", word, lines }, label: t("Measure") });
  if (!studies) return waiting(gaugeStudy.label);
  if (!studies.length) return waiting(t("No study"), t("A supervisor plans one for this instrument on the dashboard."));
  const step = study && current();
  if (!step) return waiting(t("Choose a study"));
  const trial = t("Trial {n} of {all}", { n: step.trial, all: study.trials });
  // A confirmation, so that no one measures on into another's round.
  if (step.appraiser && step.appraiser !== begun?.appraiser) {
    const panel = { mark: "ready", about: trial, word: step.appraiser, lines: [t("It is this appraiser's turn.")] };
    return { panel, label: t("Begin"), act: () => change(() => ([begun, picked] = [step, null])), pressedBy: isLabelOf(step) };
  }
  const line = study.kind === "type1" ? t("Lift the instrument, and put it on the master's panel again.") : t("Put the instrument on this panel.");
  const tags = [progress(study.steps, study.done), again && t("Replaces its last reading")];
  const panel = { tone: "step", mark: "ready", loud: step.panel.length < 9, about: joined([step.appraiser, trial]), word: step.panel, tags, lines: [line] };
  return dueCheck() ?? { panel, label: t("Measure"), act: () => measure(step), pressedBy: isLabelOf(step) };
}

function row(label, note, isCurrent, isDone, onClick) {
  const made = button(icon(isDone ? "pass" : "idle"), () => change(onClick));
  made.append(make("span", "", label), make("small", "", note));
  Object.assign(made, { className: "idle", disabled: isDone });
  if (isCurrent) made.setAttribute("aria-current", "step");
  return make("li", "", made);
}

function appraiserRow(name) {
  const own = study.steps.filter(({ appraiser }) => appraiser === name);
  const first = () => remaining().find(({ appraiser }) => appraiser === name);
  return row(name, progress(own, study.done), name === current()?.appraiser, !first(), () => ([picked, again] = [first(), false]));
}

function showSide() {
  if (!side.isConnected) return;
  const listed = (studies ?? []).map((each) => (each.id === study?.id ? study : each));
  const names = [...new Set(study?.steps.map(({ appraiser }) => appraiser))].filter(Boolean);
  // Its progress may have moved since the list was drawn.
  const pick = ({ id }) => lookUp(() => load(id), (problem) => moveOn(problemPanel(problem, gaugeStudy.label)));
  const studyRow = (each) => row(named(each), progress(each.steps, each.done), each === study, false, () => pick(each));
  fill(side.id, [
    make("h2", "label", gaugeStudy.label),
    make("ol", "zones", ...listed.map(studyRow)),
    names.length > 0 && make("h2", "label", t("Appraisers")),
    names.length > 0 && make("ol", "zones", ...names.map(appraiserRow)),
    make("p", "note", t("You can stop at any time, and go on later.")),
    last && make("div", "modes", button(t("Measure {panel} again", last), () => change(() => (again = !again)))),
  ]);
}

async function load(id) {
  studies = (await get("/gauge-studies")).filter(({ steps, done }) => done.length < steps.length);
  choose(studies.length === 1 ? studies[0] : studies.find((each) => each.id === id));
}

export const gaugeStudy = {
  label: t("Gauge study"),
  command: "CMD:GAUGE",
  side,
  next,
  show: showSide,
  start() {
    const id = study?.id;
    studies = null;
    choose(null);
    return load(id);
  },
  // A panel's own label measures it, so this is another's.
  scanned(text) {
    const step = study && current();
    if (!step || isLabelOf(step)(text)) return ignore({ text }, t("Do what the screen asks first."));
    moveOn({ tone: "invalid", mark: "marginal", word: t("Wrong panel"), lines: [t("The next is {panel}.", step)] });
  },
};

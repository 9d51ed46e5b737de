// The page's state machine. Every scan, key and tap enters by `dispatch`, and `TRANSITIONS` says
// what it does in each phase. The flows only say what to ask next, as a prompt:
//   panel, label     the large panel (see panel.js), and the words on the large button
//   act()            what the large button does
//   pressedBy(text)  whether that scan stands for the large button
//   wants            {label, kind, take(text)}: what the next scan or typed text is taken as
//   request          what the instrument's key may measure (see key.js)
//   place            where the instrument must be for it
//   urgent           it is shown even in place of a verdict
// To add a prompt, return it from a mode's `next()` (see modes.js), or put it on top with `ask`.

import { problemPanel, stepPanel } from "./panel.js";
import { post } from "./station.js";
import { t } from "./words.js";

// Nobody reads a prompt sooner, and a double tap or a scanner's double read is over by then.
export const READING_TIME_MS = 500;

export const state = {
  status: null,
  // Why the station gives no status.
  silence: null,
  // The page's own call that is under way: "reading", "looking" or null.
  task: null,
  cancelling: false,
  modes: [],
  // The mode that the page returns to, and the one that it is in.
  home: null,
  mode: null,
  // A prompt on top of the mode's own, until it is answered or left.
  question: null,
  // A panel that stays until the operator moves on, such as a verdict.
  outcome: null,
  // Why the last input was ignored.
  remark: null,
};

const showListeners = [];
// Inputs that came while the page was looking something up.
const queue = [];
let lastInput = { until: -Infinity };
let shown = { name: null, since: 0 };
// The scans that began a reading also confirm its steps.
let confirmsSteps;

export function phase() {
  const { status, silence, task } = state;
  if (silence) return "away";
  if (!status) return "starting";
  if (status.watches_folder) return "watching";
  if (task === "looking") return "looking";
  if (status.step) return "step";
  return task || status.busy ? "reading" : "asking";
}

const waitFor = (word, label = word, lines = []) => ({ panel: { mark: "busy", word, lines }, label, urgent: true });

const PROMPTS = {
  away: () => ({ panel: problemPanel(state.silence, t("No station")), label: t("Waiting for the station"), urgent: true }),
  starting: () => waitFor(t("Starting")),
  watching: () => state.home.next(),
  looking: () => waitFor(t("Looking it up")),
  step: () => ({ panel: stepPanel(state.status.step), label: t("It is in place"), act: confirmStep, pressedBy: confirmsSteps, urgent: true }),
  reading: () => (state.cancelling ? waitFor(t("Cancelling")) : waitFor(t("Measuring"), t("Measuring…"), [t("Hold still.")])),
  asking: () => state.question ?? state.mode.next(),
};

export const prompt = () => PROMPTS[phase()]();

const later = (input) => void queue.push(input);
const noStation = (input) => ignore(input, t("The station did not answer."));
const folderOnly = () => remark(t("This station watches a folder: measure with the vendor's software."));
const stillLooking = (input) => ignore(input, t("The last code was still being looked up."));
const stillReading = (input) => ignore(input, t("A reading was under way."));
const stepScan = (input) => (confirmsSteps?.(input.text) ? press(input) : stillReading(input));

// An input that its phase does not list does nothing.
const TRANSITIONS = {
  away: { scan: noStation, tap: noStation },
  starting: { scan: later },
  watching: { press: folderOnly },
  looking: { scan: later, escape: later, tap: stillLooking },
  step: { scan: stepScan, press, tap: stillReading, escape: stopReading },
  reading: { scan: stillReading, tap: stillReading, escape: stopReading },
  asking: { scan, press, tap, escape: goBack },
};

const COMMANDS = new Map([["CMD:GO", "press"], ["CMD:CANCEL", "escape"]]);

// An input has a `kind`, and the times `at` which it began and `until` which it lasted. A scan has
// `text`. A tap has `act`, may have a `spot`, and `answers` if it is one of a prompt's choices.
// An "aside" is a tap that leaves the flow alone.
export function dispatch(given) {
  const input = { ...given, pause: given.at - lastInput.until };
  input.kind = COMMANDS.get(input.text?.toUpperCase()) ?? input.kind;
  const repeated = input.pause < READING_TIME_MS && isSame(input, lastInput);
  lastInput = input;
  if (repeated) {
    if (input.text) state.remark ??= t("{code} was scanned twice, and taken once.", { code: input.text });
  } else if (input.kind === "aside") input.act();
  else {
    if (input.pause >= READING_TIME_MS || input.kind !== "press") state.remark = null;
    TRANSITIONS[phase()][input.kind]?.(input);
  }
  show();
}

// Whatever has come to lie under the finger, a second tap on the same spot is the same input.
function isSame(one, other) {
  if (one.spot && other.spot) return Math.hypot(one.spot.x - other.spot.x, one.spot.y - other.spot.y) < 20;
  return !one.act && one.kind === other.kind && one.text === other.text;
}

function isDeliberate(input) {
  const deliberate = Math.min(input.pause, input.at - shown.since) >= READING_TIME_MS;
  if (!deliberate && !state.remark) ignore(input, t("It came too soon. Read the screen, then do it again."));
  return deliberate;
}

function press(input) {
  const { act, pressedBy } = prompt();
  if (!act || !isDeliberate(input)) return;
  confirmsSteps = pressedBy;
  act();
}

function tap(input) {
  if (!input.answers || isDeliberate(input)) input.act();
}

function scan(input) {
  const { text } = input;
  const { pressedBy, wants } = prompt();
  if (/^CMD:/i.test(text)) {
    const mode = state.modes.find(({ command }) => command === text.toUpperCase());
    return mode ? enter(mode) : ignore(input, t("There is no such command."));
  }
  if (pressedBy?.(text)) return press(input);
  state.question = null;
  if (!state.mode.scanned) leave();
  state.mode.scanned(text, wants);
}

function goBack({ clearsText }) {
  if (clearsText) return;
  if (state.question) state.question = null;
  else (state.mode.escape ?? leave)();
}

function stopReading() {
  state.cancelling = true;
  post("/cancel").catch(() => {});
}

function confirmStep() {
  const { id } = state.status.step;
  state.status.step = null;
  // A refusal means that the step has passed already; the status will say what is next.
  post("/confirm", { id }).catch(() => {});
}

export function remark(words) {
  state.remark = words;
}

export function ignore({ text }, why) {
  remark(text ? t("{code} was ignored. {why}", { code: text, why }) : t("That was ignored. {why}", { why }));
}

export function ask(question) {
  state.question = { ...question, urgent: true };
}

// Back to the mode's own prompt.
export function moveOn(outcome = null) {
  Object.assign(state, { question: null, outcome });
}

// The instrument may still be on a tile or a master, so the outcome must not hide where it goes next.
export function leave(outcome = null) {
  state.mode = state.home;
  moveOn(outcome && { ...outcome, needsPlace: true });
}

export function enter(mode) {
  state.mode = mode;
  moveOn();
  if (mode.start) lookUp(mode.start, (problem) => leave(problemPanel(problem, mode.label)));
}

async function during(name, task, onProblem) {
  state.task = name;
  show();
  try {
    await task();
  } catch (problem) {
    onProblem(problem);
  } finally {
    state.task = null;
    show();
  }
}

// For a call that takes no reading. Scans wait for it.
export const lookUp = (task, onProblem) => during("looking", task, onProblem);

// For a call that uses the instrument. Its error is shown in place of a verdict.
export function takeReading(task) {
  moveOn();
  during("reading", task, (problem) => moveOn(problemPanel(problem)));
}

export const onShow = (listener) => showListeners.push(listener);

export function show() {
  const [now, current] = [phase(), prompt()];
  if (now === "asking") state.cancelling = false;
  const { panel, label, request } = current;
  const name = [now, label, panel.word, panel.about, JSON.stringify(request), state.status?.step?.id].join("\n");
  const isNew = name !== shown.name;
  if (isNew) shown = { name, since: performance.now() };
  for (const listener of showListeners) listener(current, isNew);
  if (queue.length && !["starting", "looking"].includes(now)) {
    const input = queue.shift();
    TRANSITIONS[now][input.kind]?.(input);
    show();
  }
}

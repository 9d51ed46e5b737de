// The large panel: a verdict, a fault or the next thing to do.

import { WORDS, button, byId, degrees, fill, icon, make, toneOf } from "./dom.js";
import { drawing } from "./drawing.js";
import { calibrationPanel, warningLines } from "./instrument.js";
import { joined, number, t } from "./words.js";

const MOST_LINES = 4;

// A Chinese character is as wide as two letters, or nearly.
const widthInLetters = (word) => word.length + (word.match(/[\u2e80-\uffff]/g)?.length ?? 0) / 2;

// The panel must not outgrow the screen. The dashboard has all of a body's reasons.
function paragraphs(given, most) {
  const lines = given.filter(Boolean);
  const shown = lines.length > most ? [...lines.slice(0, most - 1), t("… and {count} more", { count: lines.length - most + 1 })] : lines;
  return shown.map((line) => make("p", "", line));
}

export function showPanel({ tone = "idle", mark = tone, word, about, tags = [], lines = [], choices = [], loud, figures, body, faults = [], nextStep, waysOut = [] }) {
  byId("panel").className = `panel ${tone}${loud ? " loud" : ""}`;
  fill("mark", [icon(mark)]);
  fill("word", [word]);
  byId("panel").style.setProperty("--letters", widthInLetters(String(word)));
  fill("about", [about]);
  fill("tags", tags.filter(Boolean).map((tag) => make("span", "", tag)));
  const toDo = paragraphs([...new Set(waysOut.map(String))], 2).map((line) => make("p", "", make("b", "", line.textContent)));
  fill("lines", [...paragraphs(lines, body ? Math.max(2, MOST_LINES - toDo.length) : Infinity), ...toDo]);
  fill("next-step", [nextStep]);
  fill("choices", choices.map(({ label, act }) => button(label, act)));
  fill("drawing", [body?.zones.some(({ planned }) => planned) && drawing(body)]);
  fill("faults", faults.length ? [make("b", "", icon("fail"), t("This body is held")), ...paragraphs(faults, 2)] : []);
  byId("figures").hidden = !figures?.angles.length;
  fill("figures", figures?.angles.length ? figureRows(figures) : []);
}

export function resultPanel(result) {
  return {
    tone: toneOf(result),
    word: { pass: t("PASS"), fail: t("FAIL"), invalid: t("INVALID") }[result.verdict],
    loud: true,
    about: joined([result.part, result.zone, result.master]),
    tags: [result.marginal && WORDS.marginal, result.provisional && t("Provisional: kept at this station")],
    lines: [...(result.reasons ?? []), ...warningLines(result.reading?.warnings)],
    figures: result,
  };
}

export function problemPanel({ cause, remedy, detail, message }, word = t("No reading")) {
  return { tone: "invalid", mark: "marginal", word, lines: remedy ? [cause, remedy] : [detail ?? message] };
}

export function stepPanel({ target, angle, calibration }) {
  if (calibration) return calibrationPanel(calibration);
  const figures = { angle: degrees(angle) };
  const [about, line] =
    target === "white"
      ? [t("White plaque"), t("Put the white plaque in place, and set the booth to {angle}.", figures)]
      : [t("Sample"), t("Put the sample in place, and set the booth to {angle}.", figures)];
  return { tone: "step", mark: "ready", loud: true, about, word: degrees(angle), lines: [line] };
}

// `zones` are given where the figures may not be those of the last reading.
function figureRows({ zones, average, maximum, angles }) {
  const totals = [
    zones && make("strong", "", joined(zones, " / ")),
    figure(t("Average, limit {limit}", average), average.value, average.limit),
    figure(t("Maximum, limit {limit}", maximum), maximum.value, maximum.limit),
  ];
  return [make("div", "totals", ...totals), make("div", "angles", ...angles.map((each) => figure(degrees(each.angle), each.delta_e, maximum.limit)))];
}

function figure(label, value, limit) {
  const over = value > limit;
  const filled = make("i");
  filled.style.width = `${Math.min(100, (value / limit) * 66.7)}%`;
  // Four digits are all that fit, and the wrong colour can be over 100 away.
  const shown = make("b", "", number(value, value < 99.99 ? 2 : 1), over && icon("fail"));
  return make("div", over ? "fail" : "pass", make("small", "", label), shown, make("div", "bar", filled));
}

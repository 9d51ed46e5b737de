// The large panel: a verdict, a fault or the next thing to do.

import { WORDS, byId, degrees, fill, icon, make, toneOf } from "./dom.js";
import { calibrationPanel, warningLines } from "./instrument.js";
import { joined, number, t } from "./words.js";

export function showPanel({ tone = "idle", mark = tone, word, about, tags = [], lines = [], loud, result }) {
  byId("panel").className = `panel ${tone}${loud ? " loud" : ""}`;
  fill("mark", [icon(mark)]);
  fill("word", [word]);
  fill("about", [about]);
  fill("tags", tags.filter(Boolean).map((tag) => make("span", "", tag)));
  fill("lines", lines.filter(Boolean).map((line) => make("p", "", line)));
  byId("figures").hidden = !result?.angles.length;
  if (result?.angles.length) fill("figures", figures(result));
}

export function resultPanel(result) {
  return {
    tone: toneOf(result),
    word: { pass: t("PASS"), fail: t("FAIL"), invalid: t("INVALID") }[result.verdict],
    loud: true,
    about: joined([result.part, result.zone, result.master]),
    tags: [result.marginal && WORDS.marginal, result.provisional && t("Provisional: kept at this station")],
    lines: [...(result.reasons ?? []), ...warningLines(result.reading?.warnings)],
    result,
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

function figures({ average, maximum, angles }) {
  return [
    figure(t("Average, limit {limit}", average), average.value, average.limit),
    figure(t("Maximum, limit {limit}", maximum), maximum.value, maximum.limit),
    ...angles.map((each) => figure(degrees(each.angle), each.delta_e, maximum.limit)),
  ];
}

function figure(label, value, limit) {
  const over = value > limit;
  const filled = make("i");
  filled.style.width = `${Math.min(100, (value / limit) * 66.7)}%`;
  const shown = make("b", "", number(value, 2), over && icon("fail"));
  return make("div", over ? "fail" : "pass", make("small", "", label), shown, make("div", "bar", filled));
}

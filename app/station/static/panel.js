// The large panel: a verdict, a fault or the next thing to do.

import { byId, degrees, fill, icon, make, toneOf } from "./dom.js";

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
    word: result.verdict.toUpperCase(),
    loud: true,
    about: [result.part, result.zone, result.master].filter(Boolean).join("  ·  "),
    tags: [result.marginal && "Marginal", result.provisional && "Provisional: kept at this station"],
    lines: result.reasons,
    result,
  };
}

export function problemPanel(problem, word = "No reading") {
  const lines = problem.remedy ? [`${problem.cause.replace(/\.$/, "")}.`, problem.remedy] : [problem.message];
  return { tone: "invalid", mark: "marginal", word, lines };
}

export function stepPanel({ target, angle }) {
  const thing = target === "white" ? "white plaque" : "sample";
  return {
    tone: "step",
    mark: "ready",
    loud: true,
    about: target === "white" ? "White plaque" : "Sample",
    word: degrees(angle),
    lines: [`Put the ${thing} in place, and set the booth to ${degrees(angle)}.`],
  };
}

export function checkPanel(check) {
  const name = check.kind === "white" ? "White calibration" : "Tile check";
  if (check.problem) return { tone: "fail", word: `${name} failed`, lines: [check.problem] };
  const { difference, fault } = check.last;
  if (fault) return { tone: "fail", word: `${name} failed`, lines: [fault] };
  const lines = [];
  if (check.kind === "tile") {
    lines.push(difference === null ? "This first reading is the tile's reference." : `ΔE*ab ${difference.toFixed(2)} from its reference.`);
    if (check.status === "not-set") lines.push("No limit is set for it.");
  }
  // Not green, which from a distance means that the paint has passed.
  return { mark: "pass", word: `${name} recorded`, lines };
}

function figures({ average, maximum, angles }) {
  return [
    figure(`Average, limit ${average.limit}`, average.value, average.limit),
    figure(`Maximum, limit ${maximum.limit}`, maximum.value, maximum.limit),
    ...angles.map((each) => figure(degrees(each.angle), each.delta_e, maximum.limit)),
  ];
}

function figure(label, value, limit) {
  const over = value > limit;
  const filled = make("i");
  filled.style.width = `${Math.min(100, (value / limit) * 66.7)}%`;
  const number = make("b", "", value.toFixed(2), over && icon("fail"));
  return make("div", over ? "fail" : "pass", make("small", "", label), number, make("div", "bar", filled));
}

// What the instrument itself asks for, and warns of.

import { joined, t } from "./words.js";

export function calibrationPanel({ standard, number, count, needs_key }) {
  const known = new Map([
    ["zero", [t("Zero calibration"), t("Put the instrument on its zero box.")]],
    ["white", [t("White calibration"), t("Put the instrument on its white standard.")]],
  ]);
  const [word, line] = known.get(standard) ?? [standard, t("Put the instrument on the standard for this step.")];
  const about = t("Step {number} of {count}", { number, count });
  return { tone: "step", mark: "ready", about, word, lines: [line, needs_key && t("Confirm here, then press the instrument's key.")] };
}

// A warning is stored as text, which may end in its raw bit. The words before that are translated.
export function warningLines(warnings = []) {
  const translated = t;
  return warnings.map((warning) => {
    const [, words, bit] = warning.match(/^([^{}]*) (\(0x\w+\))$/) ?? [];
    return t("The instrument warns: {warning}", { warning: bit ? joined([translated(words), bit], " ") : warning });
  });
}

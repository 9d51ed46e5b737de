// The white calibration and the tile check, each a mode.

import { enter, leave, state } from "./machine.js";
import { measuring } from "./polling.js";
import { post } from "./station.js";
import { number, t } from "./words.js";

function check(kind, words) {
  const run = () => measuring(async () => leave(outcomePanel((await post(`/calibration/${kind}`))[kind], words)));
  const panel = { tone: "step", mark: "ready", word: words.name, lines: [words.step] };
  return { kind, ...words, next: () => ({ panel, label: t("It is in place"), act: run }) };
}

export const whiteCalibration = check("white", {
  command: "CMD:WHITE",
  label: t("Calibrate"),
  name: t("White calibration"),
  step: t("Put the instrument on its white standard."),
  needed: t("White calibration needed"),
  remedy: t("Calibrate on white"),
  failed: t("White calibration failed"),
  recorded: t("White calibration recorded"),
});

export const tileCheck = check("tile", {
  command: "CMD:TILE",
  label: t("Check tile"),
  name: t("Tile check"),
  step: t("Put the instrument on the check tile."),
  needed: t("Tile check needed"),
  remedy: t("Check the tile"),
  failed: t("Tile check failed"),
  recorded: t("Tile check recorded"),
});

// What `next()` should give while a check is due, and otherwise nothing.
export function dueCheck() {
  const due = [whiteCalibration, tileCheck].find(({ kind }) => state.status.calibration?.[kind].problem);
  return due && { panel: { mark: "marginal", word: due.needed }, label: due.remedy, act: () => enter(due) };
}

function outcomePanel({ kind, status, problem, last: { difference, fault } }, words) {
  if (problem || fault) return { tone: "fail", word: words.failed, lines: [problem ?? fault] };
  const lines = [];
  if (kind === "tile") {
    const first = difference === null;
    lines.push(first ? t("This first reading is the tile's reference.") : t("ΔE*ab {difference} from its reference.", { difference: number(difference, 2) }));
    if (status === "not-set") lines.push(t("No limit is set for it."));
  }
  // Not green, which from a distance means that the paint has passed.
  return { mark: "pass", word: words.recorded, lines };
}

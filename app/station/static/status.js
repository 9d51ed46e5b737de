// The lamps, the notices, the latest readings, and what is kept at the station.

import { WORDS, button, byId, fill, icon, make, toneOf } from "./dom.js";
import { showKept } from "./kept.js";
import { clock, joined, t } from "./words.js";

const CALIBRATION = {
  "not-set": ["idle", t("No policy")],
  ok: ["pass", t("In date")],
  overdue: ["fail", t("Overdue")],
  failed: ["fail", t("Failed")],
};
const SHOWN = 5;
// VINs differ at their ends.
const tail = (name) => (name.length > 13 ? `…${name.slice(-11)}` : name);

export function showStatus(status) {
  fill("name", [status.name]);
  document.title = `${status.name} · paintqc`;
  byId("simulated").hidden = !status.simulated;
  fill("lamps", lamps(status));
  fill("notices", notices(status));
  fill("recent", status.recent.slice(0, SHOWN).map(recent));
}

export function showSilence() {
  fill("lamps", [lamp(t("Station"), "fail", t("No answer"))]);
  fill("notices", []);
}

function lamp(title, tone, text) {
  return make("li", tone, icon(tone), make("span", "", make("small", "", title), text));
}

function lamps({ online, waiting, instrument, calibration, watches_folder, source_fault }) {
  const backlog = waiting && t("{waiting} waiting", { waiting });
  const name = watches_folder ? t("Watching") : (instrument?.serial ?? t("Looking for it"));
  const found = watches_folder || instrument ? "pass" : "idle";
  return [
    lamp(watches_folder ? t("Folder") : t("Instrument"), ...(source_fault ? ["fail", t("Not ready")] : [found, name])),
    calibration && lamp(t("Calibration"), ...CALIBRATION[calibration.status]),
    lamp(t("Server"), online ? "pass" : "marginal", joined([online ? t("Connected") : t("Offline"), backlog], ", ")),
  ];
}

function notice(tone, text, { detail, action } = {}) {
  return make("div", tone, icon("marginal"), make("p", "", text, detail && make("small", "", detail)), action);
}

function notices({ online, server_problem, faults, calibration, refused, set_aside }) {
  const checks = calibration ? [calibration.white, calibration.tile] : [];
  const kept = [
    refused && t("Readings that the server refused: {refused}.", { refused }),
    set_aside && t("Files that could not be read: {set_aside}.", { set_aside }),
  ].filter(Boolean);
  return [
    ...faults.map((fault) => notice("fail", fault)),
    ...checks.map(({ problem }) => problem && notice("fail", t("{problem}. Until then, readings are invalid.", { problem }))),
    !online && notice("marginal", t("Readings are kept here, and sent when the server is back."), { detail: server_problem }),
    kept.length && notice("marginal", kept.join(" "), { action: button(t("Show"), showKept) }),
  ];
}

function recent({ state, taken_at, summary, outcome }) {
  const told = summary.provisional_verdict;
  const result = state === "stored" ? outcome : state === "waiting" && told;
  const tone = result ? toneOf(result) : "idle";
  const word = result ? WORDS[tone] : { waiting: t("Waiting"), refused: t("Refused"), dismissed: t("Dismissed") }[state];
  const changed = state === "stored" && told && told.verdict !== outcome.verdict;
  const remark = changed ? t("Was: {verdict}", { verdict: WORDS[told.verdict] }) : result && state === "waiting" && t("Provisional");
  return make(
    "li",
    tone,
    make("b", "", icon(tone), word, make("time", "", clock(taken_at))),
    make("p", "", tail(summary.part ?? summary.batch)),
    make("p", "", joined([remark, summary.zone ?? summary.master])),
  );
}

// The lamps, the notices, the latest readings, and what is kept at the station.

import { WORDS, button, byId, fill, icon, make, toneOf } from "./dom.js";
import { get, post } from "./station.js";

const CALIBRATION = {
  "not-set": ["idle", "No policy"],
  ok: ["pass", "In date"],
  overdue: ["fail", "Overdue"],
  failed: ["fail", "Failed"],
};
const SHOWN = 5;
const count = (n, thing) => `${n} ${thing}${n === 1 ? "" : "s"}`;
// VINs differ at their ends.
const tail = (name) => (name.length > 13 ? `…${name.slice(-11)}` : name);
const clock = (time) => new Date(time).toLocaleTimeString([], { hour: "2-digit", minute: "2-digit", hourCycle: "h23" });

export function showStatus(status) {
  fill("name", [status.name]);
  document.title = `${status.name} · paintqc`;
  byId("simulated").hidden = !status.simulated;
  fill("lamps", lamps(status));
  fill("notices", notices(status));
  fill("recent", status.recent.slice(0, SHOWN).map(recent));
}

export function showSilence() {
  fill("lamps", [lamp("Station", "fail", "No answer")]);
  fill("notices", []);
}

function lamp(title, tone, text) {
  return make("li", tone, icon(tone), make("span", "", make("small", "", title), text));
}

function lamps({ online, waiting, instrument, calibration, watches_folder, source_fault }) {
  const backlog = waiting ? `, ${waiting} waiting` : "";
  const name = watches_folder ? "Watching" : (instrument?.serial ?? "Looking for it");
  const found = watches_folder || instrument ? "pass" : "idle";
  return [
    lamp(watches_folder ? "Folder" : "Instrument", ...(source_fault ? ["fail", "Not ready"] : [found, name])),
    calibration && lamp("Calibration", ...CALIBRATION[calibration.status]),
    lamp("Server", online ? "pass" : "marginal", (online ? "Connected" : "Offline") + backlog),
  ];
}

function notice(tone, text, { detail, action } = {}) {
  return make("div", tone, icon("marginal"), make("p", "", text, detail && make("small", "", detail)), action);
}

function notices({ online, server_problem, faults, calibration, refused, set_aside }) {
  const checks = calibration ? [calibration.white, calibration.tile] : [];
  const kept = [
    refused && `The server refused ${count(refused, "reading")}.`,
    set_aside && `${count(set_aside, "file")} could not be read.`,
  ].filter(Boolean);
  return [
    ...faults.map((fault) => notice("fail", fault)),
    ...checks.map(({ problem }) => problem && notice("fail", `${problem}. Until then, readings are invalid.`)),
    !online && notice("marginal", "Readings are kept here, and sent when the server is back.", { detail: server_problem }),
    kept.length && notice("marginal", kept.join(" "), { action: button("Show", showKept) }),
  ];
}

function recent({ state, taken_at, summary, outcome }) {
  const told = summary.provisional_verdict;
  const result = state === "stored" ? outcome : state === "waiting" && told;
  const tone = result ? toneOf(result) : "idle";
  const word = result ? WORDS[tone] : { waiting: "Waiting", refused: "Refused", dismissed: "Dismissed" }[state];
  const changed = state === "stored" && told && told.verdict !== outcome.verdict;
  const remark = changed ? `Was ${told.verdict} here` : result && state === "waiting" && "Provisional";
  return make(
    "li",
    tone,
    make("b", "", icon(tone), word, make("time", "", clock(taken_at))),
    make("p", "", tail(summary.part ?? summary.batch)),
    make("p", "", [remark, summary.zone ?? summary.master].filter(Boolean).join(" · ")),
  );
}

async function showKept() {
  const [refused, files] = await Promise.all([get("/refused"), get("/set-aside")]);
  const row = (title, reason, ...actions) =>
    make("li", "", make("div", "", make("b", "", title), make("p", "note", reason)), ...actions);
  const rows = [
    ...refused.items.map(({ key, taken_at, summary, outcome }) => {
      const act = (verb) => post(`/refused/${verb}?${new URLSearchParams({ key })}`).finally(showKept);
      const names = [summary.part, summary.zone, summary.master, summary.batch, summary.serial, summary.kind];
      return row(
        [new Date(taken_at).toLocaleString(), ...names].filter(Boolean).join(" · "),
        outcome.reason,
        button("Send again", () => act("retry")),
        button("Dismiss", () => confirm("It will never reach the server. Dismiss it?") && act("dismiss")),
      );
    }),
    ...files.items.map((file) => row(file.name, file.reason)),
  ];
  byId("kept-list").replaceChildren(...rows);
  if (!rows.length) byId("kept").close();
  else if (!byId("kept").open) byId("kept").showModal();
}

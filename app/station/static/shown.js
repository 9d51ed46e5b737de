// The verdict on the screen. It follows the server: a provisional one is settled, a release withdrawn.

import { show, state } from "./machine.js";
import { get } from "./station.js";
import { verdictPanel } from "./verdicts.js";
import { t } from "./words.js";

const AGAIN_MS = 3000;
let askedAt = 0;
let askedFor;
let asking = false;

export function showVerdict(shown) {
  state.outcome = { ...verdictPanel(shown), shown };
}

export function settle({ key, state: fate, outcome: word }) {
  const { result, body } = state.outcome?.shown ?? {};
  if (result?.key !== key || !result.provisional || fate === "waiting") return;
  if (fate !== "stored") return showVerdict({ body, result: { ...result, state: fate, verdict: null, provisional: false, refusal: word.reason } });
  // The station's own reasons can be translated, and the server's cannot.
  const agrees = word.master_version === result.master_version && word.verdict === result.verdict;
  showVerdict({ body, result: { ...result, ...(agrees ? {} : { ...word, angles: [] }), provisional: false, afterwards: true } });
}

// Runs `ask` when the spool or the connection has changed, and every few seconds besides.
export function nowAndThen({ recent, online }, ask) {
  const spool = JSON.stringify([online, recent.map((entry) => [entry.key, entry.state])]);
  if (asking || (spool === askedFor && Date.now() - askedAt < AGAIN_MS)) return;
  [asking, askedFor, askedAt] = [true, spool, Date.now()];
  // The status tells of a station that does not answer.
  ask().then(show, () => {}).finally(() => (asking = false));
}

export async function lastFilePanel() {
  const last = await get("/last-file");
  if (!last.result) return null;
  const panel = verdictPanel(last);
  return { ...panel, tags: [...(panel.tags ?? []), last.readings > 1 && t("The worst of {readings} readings in the file", last)] };
}

// The large panel for a reading and its body. The station has judged both: this only shows them.

import { WORDS, toneOf } from "./dom.js";
import { problemPanel, resultPanel } from "./panel.js";
import { joined, t } from "./words.js";

const LOOKS = {
  "may-leave": { tone: "pass", word: t("MAY LEAVE") },
  hold: { tone: "fail", word: t("HOLD") },
  unconfirmed: { tone: "marginal", word: t("WAIT") },
};

// A plant puts its own next step into its catalogue.
const held = ({ holds, failure }) => ({ nextStep: t("Keep it back, and call a supervisor."), waysOut: holds.map(({ way_out }) => way_out), figures: failure });

export const isDecided = (body) => Boolean(body && body.state !== "measuring");

export function bodyPanel(body) {
  return {
    ...LOOKS[body.state],
    loud: true,
    about: joined([body.part, body.master]),
    tags: [body.provisional && t("Provisional")],
    lines: body.state === "unconfirmed" ? [t("In colour, as far as this station knows."), ...body.reasons] : body.reasons,
    ...(body.state === "hold" && held(body)),
    body,
  };
}

export function verdictPanel({ result, body }) {
  if (!result.verdict) return { ...unjudgedPanel(result), about: joined([result.part, result.zone, result.master]), body };
  const own = { ...resultPanel(result), body, faults: body?.faults };
  const ownTag = joined([result.zone, WORDS[toneOf(result)]], ": ");
  const zone = body?.zones.find(({ name }) => name === result.zone);
  // A pass that the body cannot count must not look like one.
  if (result.verdict === "pass" && zone?.verdict === "invalid") return { ...own, tone: "invalid", word: t("INVALID"), lines: zone.reasons };
  if (isDecided(body) && result.verdict !== "invalid") {
    const decided = bodyPanel(body);
    const [, provisional] = own.tags;
    // A pass's figures would not explain a hold.
    const isRelevant = body.state !== "hold" || result.verdict === "fail";
    const figures = isRelevant ? { ...result, zones: result.zone && [result.zone] } : decided.figures;
    return { ...decided, tags: [ownTag, provisional || decided.tags[0]], lines: [...decided.lines, ...own.lines], figures };
  }
  const clashes = (body?.neighbours ?? []).filter(({ verdict, zones }) => verdict === "fail" && zones.includes(result.zone));
  if (result.verdict !== "pass" || !clashes.length) return own;
  const lines = clashes.flatMap(({ zones: [first, second], reasons }) => [t("{second} does not match {first}", { first, second }), ...reasons]);
  return { ...own, tone: "fail", word: t("MISMATCH"), tags: [ownTag, own.tags[1]], lines, faults: [] };
}

function unjudgedPanel({ state, refusal }) {
  if (state === "waiting") return problemPanel({ detail: t("Only the server can judge this reading.") }, t("No verdict"));
  return problemPanel({ detail: joined([t("The server refused this reading."), refusal], " ") }, t("No verdict"));
}

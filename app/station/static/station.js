// Calls to the station that serves this page.

import { revived, t } from "./words.js";

const TOKEN = "paintqc-station-token";

export class Problem extends Error {
  constructor(status, body) {
    super(String(body.detail));
    Object.assign(this, body, { status });
  }
}

// A header cannot hold other characters, so such a token would look like a dead station.
export const keepToken = (token) => localStorage.setItem(TOKEN, token.replace(/[^ -~]/g, "?"));

async function call(method, path, body, signal) {
  const headers = { "Content-Type": "application/json", "X-Phrases": "figures" };
  const token = localStorage.getItem(TOKEN);
  if (token) headers.Authorization = `Bearer ${token}`;
  let response, answer;
  try {
    response = await fetch(path, { method, headers, signal, body: body && JSON.stringify(body) });
    answer = response.status === 204 ? null : JSON.parse(await response.text(), revived);
  } catch {
    throw new Problem(0, { detail: t("The station does not answer. Check that it is running.") });
  }
  if (!response.ok) throw new Problem(response.status, answer);
  return answer;
}

export const get = (path) => call("GET", path, undefined, AbortSignal.timeout(20000));
export const post = (path, body, signal) => call("POST", path, body, signal);
export const query = (fields) => new URLSearchParams(Object.entries(fields).filter(([, given]) => given));

// What is kept at the station: readings that the server refused, and files that could not be read.

import { button, byId, make } from "./dom.js";
import { get, post } from "./station.js";
import { dateAndTime, joined, t } from "./words.js";

const LABELS = { part: t("Part"), zone: t("Zone"), master: t("Colour"), batch: t("Paint lot"), model: t("Model") };
const row = (title, reason, ...actions) => make("li", "", make("div", "", make("b", "", title), make("p", "note", reason)), ...actions);
// So that a scan replaces the label, and is not added to it.
const selectAll = ({ target }) => target.select();

export async function showKept() {
  const [refused, files] = await Promise.all([get("/refused"), get("/set-aside")]);
  const rows = [...refused.items.map(refusedRow), ...files.items.map((file) => row(file.name, file.reason))];
  byId("kept-list").replaceChildren(...rows);
  if (!rows.length) byId("kept").close();
  else if (!byId("kept").open) byId("kept").showModal();
}

function refusedRow({ key, kind, taken_at, summary, why }) {
  const send = (verb, body) => post(`/refused/${verb}?${new URLSearchParams({ key })}`, body);
  const act = (verb) => send(verb).finally(showKept);
  const check = { white: t("White calibration"), tile: t("Tile check") }[summary.kind];
  const item = row(
    joined([dateAndTime(taken_at), summary.part, summary.zone, summary.master, summary.batch, summary.serial, check]),
    why,
    kind === "inspection" && button(t("Correct"), () => item.replaceChildren(item.firstChild, correction(summary, send))),
    button(t("Send again"), () => act("retry")),
    button(t("Dismiss"), () => confirm(t("It will never reach the server. Dismiss it?")) && act("dismiss")),
  );
  return item;
}

function correction(summary, send) {
  const inputs = Object.keys(LABELS).map((name) => Object.assign(make("input"), { name, value: summary[name] ?? "", maxLength: 120, autocomplete: "off", onfocus: selectAll }));
  const complaint = make("p", "complaint");
  complaint.setAttribute("role", "alert");
  const fields = inputs.map((input) => make("label", "", LABELS[input.name], input));
  const form = make("form", "correction", ...fields, complaint, button(t("Cancel"), showKept), make("button", "primary", t("Send with these labels")));
  form.onsubmit = (event) => {
    event.preventDefault();
    const labels = Object.fromEntries(inputs.map(({ name, value }) => [name, value.trim() || null]));
    send("correct", labels).then(showKept, (problem) => complaint.replaceChildren(problem.detail));
  };
  return form;
}

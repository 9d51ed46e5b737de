// Everything is built from nodes and text, so no name can become markup.

import { t } from "./words.js";

export const byId = (id) => document.getElementById(id);

export function make(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter(Boolean));
  return node;
}

export function icon(name) {
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  svg.setAttribute("class", `icon ${name}`);
  svg.setAttribute("aria-hidden", "true");
  svg.appendChild(document.createElementNS(svg.namespaceURI, "use")).setAttribute("href", `#icon-${name}`);
  return svg;
}

// inputs.js hands `act` to the machine, which decides whether it runs.
export function button(label, act) {
  return Object.assign(make("button", "", label), { type: "button", act });
}

// Leaves an unchanged part alone: it may hold the focus, or a finger.
export function fill(id, children) {
  const fresh = make("div", "", ...children);
  if (byId(id).innerHTML !== fresh.innerHTML) byId(id).replaceChildren(...fresh.childNodes);
}

export function offer(id, blank, options) {
  fill(id, [["", blank], ...options].map(([value, label]) => new Option(label, value)));
}

export function choose(select, value) {
  if (select.value !== value) select.value = value;
}

export const degrees = (angle) => `${angle}°`.replace("-", "−");
export const toneOf = ({ verdict, marginal }) => (marginal ? "marginal" : Object.hasOwn(WORDS, verdict) ? verdict : "idle");
export const WORDS = { pass: t("Pass"), marginal: t("Marginal"), fail: t("Fail"), invalid: t("Invalid") };

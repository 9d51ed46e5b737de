// Turns the browser's events into the machine's inputs. The flow has one text field, and every
// character goes to it, so a scan is a scan wherever the focus was.

import { byId } from "./dom.js";
import { dispatch } from "./machine.js";

// A scanner sends its characters faster than anyone types.
const SCANNER_GAP_MS = 40;
const SHORTEST_SCAN = 3;
const ABANDONED_MS = 1000;
const field = byId("scan");
// When the text in the field was begun and last added to, and where it went on after a long pause.
let typing = null;

const send = (event, input) => dispatch({ at: event.timeStamp, until: event.timeStamp, ...input });

function noteCharacter({ timeStamp: now }) {
  if (!field.value || !typing) typing = { began: now };
  else if (now - typing.last > ABANDONED_MS) typing.resumed = { at: now, from: field.selectionStart };
  typing.last = now;
}

// A scan replaces what somebody had begun to type.
function takeText(now) {
  const [{ began = now, resumed } = {}, whole] = [typing ?? undefined, field.value];
  const rest = resumed ? whole.slice(resumed.from, field.selectionStart) : "";
  const isScan = rest.length >= SHORTEST_SCAN && now - resumed.at <= rest.length * SCANNER_GAP_MS;
  [field.value, typing] = ["", null];
  return isScan ? { text: rest.trim(), at: resumed.at } : { text: whole.trim(), at: began };
}

function enter(event, spot) {
  const { text, at } = takeText(event.timeStamp);
  send(event, text ? { kind: "scan", text, at, spot } : { kind: "press", spot });
}

function escape(event, spot) {
  send(event, { kind: "escape", spot, clearsText: Boolean(takeText(event.timeStamp).text) });
}

document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  const isCharacter = key?.length === 1 && key !== " ";
  // AltGr, which some layouts need for a character, counts as Ctrl on Windows.
  if (byId("main").hidden || event.metaKey || (event.ctrlKey && !event.altKey)) return;
  if (byId("kept").open) {
    // Its fields ask for labels. Anywhere else, a scan's Enter would press one of its buttons.
    if (!isCharacter || target.matches("input")) return;
    byId("kept").close();
  }
  if (isCharacter) {
    closeOpenList();
    field.focus();
    noteCharacter(event);
  } else if (event.repeat) {
    if (key === "Enter") event.preventDefault();
  } else if (key === "Escape" && !target.matches("option")) escape(event);
  else if (key === "Enter" && !target.matches("button, select, option")) enter(event);
}, true);

// Where the browser draws a list within the page. Elsewhere an open list keeps the keys to itself.
function closeOpenList() {
  const list = document.activeElement?.closest("option")?.closest("select");
  // It has no method for this, but closes when it is put back in its place.
  list?.parentNode.insertBefore(list, list.nextSibling);
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  const spot = event.detail ? { x: event.clientX, y: event.clientY } : undefined;
  if (!button || button.type !== "button") return;
  // Or the next Enter would press this button, and not the large one.
  if (spot) button.blur();
  if (button.id === "go") enter(event, spot);
  else if (button.id === "cancel") escape(event, spot);
  else send(event, { kind: button.closest("dialog, .notices") ? "aside" : "tap", act: button.act, answers: Boolean(button.closest(".choices")), spot });
});

document.addEventListener("change", (event) => {
  const { act, value } = event.target;
  if (act) send(event, { kind: "tap", act: () => act(value) });
});

// A list that was used by touch or mouse must not keep the large button's Enter.
document.addEventListener("click", ({ target }) => target.matches("option") && setTimeout(() => target.closest("select").blur()));

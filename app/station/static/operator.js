// Keys, scans and buttons. One button, Enter or a repeated scan always does the next thing.

import { button, byId, fill } from "./dom.js";
import { inspecting } from "./inspecting.js";
import "./key.js";
import { MODES } from "./modes.js";
import { cancel, enter, leave, onStatus, page, poll, press, show } from "./page.js";
import { keepToken } from "./station.js";
import { offerLanguages, t } from "./words.js";

let scans = Promise.resolve();

const offered = () => MODES.filter((mode) => page.status && (mode.offered?.(page.status) ?? true));
const showModes = () => fill("modes", offered().map((mode) => button(mode.label, () => enter(mode))));

function scanned(text) {
  const mode = offered().find(({ command }) => command === text);
  if (mode) return enter(mode);
  if (text === "CMD:CANCEL") return cancel();
  // Not awaited: the next scan may have to confirm a step of this reading.
  if (!text || text === "CMD:GO" || (!page.mode.side && inspecting.isAtHand(text))) return void press();
  if (!page.mode.scanned) leave();
  return page.mode.scanned(text);
}

function takeScan() {
  const text = byId("scan").value.trim();
  byId("scan").value = "";
  // A scanner is quicker than a look-up, so its codes are taken in turn.
  scans = scans.then(() => scanned(text)).catch(reportError);
}

byId("go").onclick = takeScan;
byId("cancel").onclick = cancel;

byId("unlock").onsubmit = async (event) => {
  event.preventDefault();
  keepToken(byId("token").value.trim());
  await poll();
  fill("unlock-note", [!byId("unlock").hidden && t("That is not the station's token.")]);
};

// A scanner types wherever the focus is, so all but the text fields pass it on to the scan field.
document.onkeydown = (event) => {
  if (byId("main").hidden || document.querySelector("dialog[open]") || event.ctrlKey || event.metaKey) return;
  const inField = event.target.matches("input, textarea");
  if (event.key === "Escape") cancel();
  else if (event.key === "Enter" && !event.target.matches("button, select")) {
    if (event.repeat) return;
    if (!inField || event.target.id === "scan") takeScan();
    else byId("scan").focus();
  } else if (event.key.length === 1 && event.key !== " " && !inField) byId("scan").focus();
};

page.mode = page.home = inspecting;
onStatus(showModes);
await offerLanguages(byId("language"), () => {
  showModes();
  show();
  byId("scan").focus();
});
show();
poll();

// Draws the machine's state. It decides nothing.

import { button, byId, fill } from "./dom.js";
import { READING_TIME_MS, enter, onShow, phase, state } from "./machine.js";
import { showPanel } from "./panel.js";
import { showSilence, showStatus } from "./status.js";
import { t } from "./words.js";

// What gives way, in turn, when the words are long. See operator.css.
const ECONOMIES = ["smaller", "no-history", "no-drawing", "smallest"];
let fitted = null;

function fit() {
  const content = [innerWidth, innerHeight, document.body.textContent].join();
  if (content === fitted) return;
  fitted = content;
  document.body.classList.remove(...ECONOMIES);
  // A narrow screen has one column, and scrolls.
  if (matchMedia("(max-width: 60rem)").matches) return;
  for (const economy of ECONOMIES) {
    if (document.documentElement.scrollHeight > innerHeight) document.body.classList.add(economy);
  }
}

function showSide() {
  const { mode, home, modes } = state;
  byId("job-fields").hidden = byId("modes").hidden = Boolean(mode.side);
  if (byId("side").firstChild !== (mode.side ?? null)) byId("side").replaceChildren(...[mode.side].filter(Boolean));
  fill("modes", modes.map((each) => button(each.label, () => enter(each))));
  for (const each of new Set([home, mode])) each.show?.();
}

function panelFor({ panel, place, urgent }) {
  const { outcome } = state;
  if (urgent || !outcome) return panel;
  return outcome.needsPlace && place ? { ...outcome, nextStep: place } : outcome;
}

onShow((prompt, isNew) => {
  const [{ label, act, wants }, { status, silence }] = [prompt, state];
  const locked = silence?.status === 401;
  byId("unlock").hidden = !locked;
  byId("main").hidden = byId("lamps").hidden = locked;
  byId("main").dataset.phase = phase();
  byId("job").hidden = byId("buttons").hidden = Boolean(status?.watches_folder);
  showPanel(panelFor(prompt));
  fill("remark", [state.remark]);
  fill("scan-label", [wants?.label ?? t("Part")]);
  fill("go", [label]);
  byId("go").disabled = !act;
  // It lights up while its prompt is too new to be answered.
  if (isNew && act) byId("go").animate({ filter: ["brightness(.6)", "none"] }, READING_TIME_MS);
  showSide();
  if (silence) showSilence();
  else if (status) showStatus(status);
  fit();
});

addEventListener("resize", fit);

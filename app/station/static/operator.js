// Puts the page together. machine.js explains how it works.

import { byId, fill } from "./dom.js";
import "./inputs.js";
import { inspecting } from "./inspecting.js";
import "./key.js";
import { show, state } from "./machine.js";
import { MODES } from "./modes.js";
import { poll } from "./polling.js";
import "./screen.js";
import { keepToken } from "./station.js";
import { offerLanguages, t } from "./words.js";

byId("unlock").onsubmit = async (event) => {
  event.preventDefault();
  keepToken(byId("token").value.trim());
  await poll();
  fill("unlock-note", [!byId("unlock").hidden && t("That is not the station's token.")]);
};

Object.assign(state, { modes: MODES, home: inspecting, mode: inspecting });
await offerLanguages(byId("language"), () => {
  show();
  byId("scan").focus();
});
show();
poll();

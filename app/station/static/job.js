// What is being measured: the part, its colour and lot, and the way through its zones.

import { WORDS, button, byId, fill, icon, make, offer, toneOf } from "./dom.js";
import { get } from "./station.js";

const value = (id) => byId(id).value.trim();

export class Job {
  choices = { colours: [], plans: {} };
  part = "";
  order = null;
  zone = null;
  results = new Map();

  constructor(onChange) {
    this.onChange = onChange;
  }

  get zones() {
    return Object.hasOwn(this.choices.plans, value("model")) ? this.choices.plans[value("model")] : [];
  }

  get finished() {
    return this.zones.length > 0 && this.zone === null;
  }

  get failedZones() {
    return this.zones.filter((zone) => this.results.get(zone)?.verdict === "fail");
  }

  get wrongColour() {
    return Boolean(this.order && value("master") && value("master") !== this.order.master);
  }

  // An order may give a zone another colour than the body's, such as a contrast roof.
  colourAt(zone) {
    const others = this.order?.zone_masters ?? {};
    return Object.hasOwn(others, zone) ? others[zone] : value("master");
  }

  hasColour(code) {
    return this.choices.colours.some((colour) => colour.code === code);
  }

  async loadChoices() {
    this.choices = await get("/choices");
    offer("master", "Pick the colour", this.choices.colours.map(({ code, name }) => [code, `${code} · ${name}`]));
    offer("model", "No plan", Object.keys(this.choices.plans).map((model) => [model, model]));
    if (!this.zones.includes(this.zone)) this.zone = this.nextZone();
  }

  async begin(part) {
    const { order } = await get(`/order?${new URLSearchParams({ part })}`);
    await this.loadChoices();
    // What an order said of one body says nothing of the next.
    if (order || this.order) {
      byId("master").value = order?.master ?? "";
      byId("batch").value = order?.batch ?? "";
      byId("model").value = Object.hasOwn(this.choices.plans, order?.model) ? order.model : "";
    }
    Object.assign(this, { part, order });
    this.restart();
  }

  forget() {
    Object.assign(this, { part: "", order: null });
    byId("master").value = "";
    this.restart();
  }

  restart() {
    this.results.clear();
    this.zone = this.nextZone();
  }

  nextZone() {
    return this.zones.find((zone) => (this.results.get(zone)?.verdict ?? "invalid") === "invalid") ?? null;
  }

  note(result) {
    if ((result.part ?? "") !== this.part || !this.zones.includes(result.zone)) return;
    this.results.set(result.zone, result);
    this.zone = result.verdict === "invalid" ? result.zone : this.nextZone();
  }

  // The server's word on a provisional result.
  settle({ key, state, summary: { zone }, outcome }) {
    const known = this.results.get(zone);
    if (known?.key !== key || !known.provisional || state === "waiting") return;
    const word = state === "stored" ? outcome : { verdict: "invalid", marginal: false };
    this.results.set(zone, { ...known, ...word, provisional: false });
    // The operator may be at another zone by now, so this one comes after it.
    this.zone ??= this.nextZone();
  }

  request() {
    const fields = {
      master: this.colourAt(this.zones.length ? this.zone : value("zone")),
      batch: value("batch"),
      model: value("model"),
      part: this.part,
      zone: this.zones.length ? this.zone : value("zone"),
    };
    return Object.fromEntries(Object.entries(fields).filter(([, given]) => given));
  }

  show() {
    fill("part", [this.part]);
    fill("order", [this.part && (this.order ? `Ordered in ${this.order.master}` : "No order is known for this part")]);
    const swatch = this.choices.colours.find(({ code }) => code === value("master"))?.swatch;
    byId("swatch").style.background = swatch ? `linear-gradient(115deg, ${swatch[0]}, ${swatch})` : "";
    byId("model-field").hidden = !Object.keys(this.choices.plans).length;
    byId("zones").hidden = byId("zones-title").hidden = !this.zones.length;
    byId("zone-field").hidden = this.zones.length > 0;
    const done = [...this.results.values()].filter(({ verdict }) => verdict !== "invalid").length;
    fill("zones-title", [`Zones: ${done} of ${this.zones.length} measured`]);
    const before = byId("zones").firstChild;
    fill("zones", this.zones.map((zone) => this.zoneItem(zone)));
    if (byId("zones").firstChild !== before) {
      byId("zones").querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
    }
  }

  zoneItem(zone) {
    const result = this.results.get(zone);
    const tone = result ? toneOf(result) : "idle";
    const item = button(icon(tone), () => {
      this.zone = zone;
      this.onChange();
      byId("go").focus();
    });
    item.className = tone;
    item.append(zone, make("small", "", result ? WORDS[tone] : zone === this.zone ? "Next" : ""));
    if (zone === this.zone) item.setAttribute("aria-current", "step");
    return make("li", "", item);
  }
}

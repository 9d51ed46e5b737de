// What is being measured: the part, its colour and lot, and the way through its zones.
// Whatever is said of the body comes from the station, as `body`.

import { WORDS, button, byId, choose, fill, icon, make, offer, toneOf } from "./dom.js";
import { get } from "./station.js";
import { t } from "./words.js";

export class Job {
  choices = { colours: [], plans: {} };
  edition = null;
  part = "";
  master = "";
  batch = "";
  model = "";
  // The zone of a part that has no plan.
  ownZone = "";
  order = null;
  body = null;
  zone = null;
  // The operator chose the zone, so the page must not move on by itself.
  touched = false;
  // For a part that comes back: the zones that were at fault when it was scanned.
  repairs = [];
  // The colour and lot that were last measured together.
  lastPaint = {};

  constructor(onTouch) {
    this.onTouch = onTouch;
  }

  get zones() {
    if (this.body) return this.body.zones.filter(({ planned, dropped }) => planned || dropped);
    const names = Object.hasOwn(this.choices.plans, this.model) ? this.choices.plans[this.model] : [];
    return names.map((name) => ({ name, verdict: "missing" }));
  }

  get finished() {
    return this.zones.length > 0 && this.zone === null;
  }

  get wrongColour() {
    return Boolean(this.order && this.master && this.master !== this.order.master);
  }

  // Another lot may be right, after a repair. But it must not go unseen.
  get lotDoubt() {
    const differs = (other) => this.batch && other?.batch && other.batch !== this.batch;
    if (differs(this.order)) return t("Its order names lot {batch}", this.order);
    return differs(this.body) && t("Measured before in lot {batch}", this.body);
  }

  pick(field, value) {
    const { master, batch } = this.lastPaint;
    // One colour's lot is not another's.
    if (field === "master" && !this.order && this.batch === batch && this.master === master && value !== master) this.batch = "";
    this[field] = value;
  }

  goTo(zone) {
    Object.assign(this, { zone, touched: true });
    this.onTouch();
  }

  // An order may give a zone another colour than the body's, such as a contrast roof.
  colourAt(zone) {
    const others = this.order?.zone_masters ?? {};
    return Object.hasOwn(others, zone) ? others[zone] : this.master;
  }

  async loadChoices(edition) {
    if (edition === this.edition) return;
    this.choices = await get("/choices");
    this.edition = edition;
    this.offerChoices();
  }

  offerChoices() {
    this.language = document.documentElement.lang;
    offer("master", t("Pick the colour"), this.choices.colours.map(({ code, name }) => [code, `${code} · ${name}`]));
    offer("model", t("No plan"), Object.keys(this.choices.plans).map((model) => [model, model]));
  }

  begin({ name, order, body }) {
    const known = order ?? (body.batch ? body : null);
    if (known) this.fillIn({ ...known, batch: known.batch ?? body.batch });
    Object.assign(this, { part: name, order, repairs: body.to_measure.length ? [] : body.at_fault });
    this.moveOn(body);
  }

  fillIn({ master, batch, model }) {
    this.lastPaint = { master, batch };
    Object.assign(this, { master: master ?? "", batch: batch ?? "", model: Object.hasOwn(this.choices.plans, model) ? model : "" });
  }

  forget() {
    // What an order said of one body says nothing of the next.
    if (this.order) this.fillIn({});
    Object.assign(this, { part: "", order: null, body: null, zone: null, touched: false, repairs: [] });
  }

  moveOn(body) {
    Object.assign(this, { zone: null, touched: false });
    this.follow(body);
  }

  // The operator may be at a zone by now, so news of another does not lead away from it.
  follow(body) {
    this.body = body;
    this.repairs = this.repairs.filter((zone) => body.at_fault.includes(zone));
    const wanted = [...body.to_measure, ...this.repairs];
    const stays = this.touched ? this.zones.some(({ name }) => name === this.zone) : wanted.includes(this.zone);
    if (!stays) this.zone = wanted[0] ?? null;
  }

  note({ part, zone, master, batch, verdict, body }) {
    if (master === this.master && batch === this.batch) this.lastPaint = { master, batch };
    if (!body || part !== this.part) return;
    if (verdict === "invalid") return this.follow(body);
    this.repairs = this.repairs.filter((each) => each !== zone);
    this.moveOn(body);
  }

  request() {
    const zone = this.zones.length ? this.zone : this.ownZone;
    const fields = { master: this.colourAt(zone), batch: this.batch, model: this.model, part: this.part, zone };
    return Object.fromEntries(Object.entries(fields).filter(([, given]) => given));
  }

  show() {
    if (this.language !== document.documentElement.lang) this.offerChoices();
    choose(byId("master"), this.master);
    choose(byId("model"), this.model);
    fill("part", [this.part]);
    fill("batch", [this.batch]);
    fill("zone", [this.ownZone]);
    fill("order", [this.part && (this.order ? t("Ordered in {master}", this.order) : t("No order is known for this part"))]);
    fill("lot-doubt", [this.lotDoubt]);
    const swatch = this.choices.colours.find(({ code }) => code === this.master)?.swatch;
    byId("swatch").style.background = swatch ? `linear-gradient(115deg, ${swatch[0]}, ${swatch})` : "";
    const { zones } = this;
    byId("model-field").hidden = !Object.keys(this.choices.plans).length;
    byId("zones").hidden = byId("zones-title").hidden = !zones.length;
    byId("zone-field").hidden = zones.length > 0;
    const done = this.body ? zones.length - this.body.to_measure.length : 0;
    fill("zones-title", [t("Zones: {done} of {all} measured", { done, all: zones.length })]);
    const before = byId("zones").firstChild;
    fill("zones", zones.map((zone) => this.zoneItem(zone)));
    if (byId("zones").firstChild !== before) {
      byId("zones").querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
    }
  }

  zoneItem(zone) {
    const [tone, isNext] = [toneOf(zone), zone.name === this.zone];
    const item = button(icon(tone), () => this.goTo(zone.name));
    item.className = tone;
    item.append(make("span", "", zone.name), make("small", "", WORDS[tone] ?? (isNext && t("Next"))));
    if (isNext) item.setAttribute("aria-current", "step");
    return make("li", "", item);
  }
}

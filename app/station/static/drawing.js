// A body's zones, and the pairs that must match. Where the plan places them, or else as a list.

import { toneOf } from "./dom.js";

const [WIDTH, ROW, RADIUS] = [240, 34, 11];
const ruler = document.createElement("canvas").getContext("2d");

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const mark = (tone, x, y, radius) => [
  shape("circle", { cx: x, cy: y, r: radius }),
  shape("use", { href: `#icon-${tone}`, x: x - radius * 0.65, y: y - radius * 0.65, width: radius * 1.3, height: radius * 1.3 }),
];

// Cut to fit, so that what tells it from the most similar name stays.
function shortened(name, others, room, size) {
  ruler.font = `${size}px ${getComputedStyle(document.body).fontFamily}`;
  const letters = [...name];
  const shared = (other) => [...other, ""].findIndex((letter, at) => letter !== letters[at]);
  const telling = Math.min(letters.length - 1, Math.max(0, ...others.map(shared)));
  let [from, to] = [0, letters.length];
  const text = () => `${from ? "…" : ""}${letters.slice(from, to).join("")}${to < letters.length ? "…" : ""}`;
  while (to - from > 1 && ruler.measureText(text()).width > room) {
    if (to > telling + 5 || from === telling) to--;
    else from++;
  }
  return text();
}

export function drawing({ zones, neighbours }) {
  const placed = zones.every(({ position }) => position);
  const height = placed ? WIDTH : zones.length * ROW;
  const spot = ({ position }, row) => (placed ? [40 + position.x * (WIDTH - 80), 15 + position.y * (height - 50)] : [80, (row + 0.5) * ROW]);
  const spots = new Map(zones.map((zone, row) => [zone.name, spot(zone, row)]));
  const failingLast = [...neighbours].sort((a, b) => (a.verdict === "fail") - (b.verdict === "fail"));
  const pairs = failingLast.map((pair) => {
    const [[x1, y1], [x2, y2]] = pair.zones.map((name) => spots.get(name));
    const bulge = placed ? 0 : Math.min(135, 20 + Math.abs(y2 - y1) * 0.8);
    const [x, y] = [(x1 + x2) / 2, (y1 + y2) / 2];
    const line = shape("path", { d: `M${x1} ${y1}Q${x - bulge} ${y} ${x2} ${y2}` });
    return shape("g", { class: `link ${toneOf(pair)}` }, line, ...(pair.verdict === "fail" ? mark("fail", x - bulge / 2, y, 8) : []));
  });
  const dots = zones.map((zone) => {
    const [x, y] = spots.get(zone.name);
    const others = [...spots.keys()].filter((each) => each !== zone.name);
    const name = placed ? shortened(zone.name, others, 2 * Math.min(x, WIDTH - x, 60), 10) : shortened(zone.name, others, WIDTH - x - RADIUS - 10, 14);
    const place = placed ? { x, y: y + RADIUS + 11, class: "below" } : { x: x + RADIUS + 7, y: y + 5 };
    return shape("g", { class: `dot ${toneOf(zone)}` }, ...mark(toneOf(zone), x, y, RADIUS), shape("text", place, name));
  });
  return shape("svg", { viewBox: `0 0 ${WIDTH} ${height}`, "aria-hidden": "true" }, ...pairs, ...dots);
}

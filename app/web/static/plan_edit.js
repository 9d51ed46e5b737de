"use strict";
// Keeps the pairs' choices and the drawing in step with the zones, and lets zones be dragged.
(() => {
  const form = document.getElementById("plan");
  const drawing = document.getElementById("drawing");
  const cell = (row, name) => row.querySelector(`[name="zone.${name}"]`);
  const zoneRows = () => [...form.querySelectorAll("#zones tbody tr")];
  let nextKey = Math.max(0, ...zoneRows().map((row) => Number(cell(row, "key").value) || 0)) + 1;
  let sketches = 0;

  function offerZones() {
    const zones = zoneRows().map((row) => [
      cell(row, "name").value,
      (cell(row, "key").value ||= String(nextKey++)),
    ]);
    for (const select of form.querySelectorAll("[name='pair.first'], [name='pair.second']")) {
      const chosen = select.value;
      const options = zones.map(([name, key]) => new Option(name, key, false, key === chosen));
      select.replaceChildren(new Option("Choose…", ""), ...options);
    }
  }

  async function redraw() {
    const mine = ++sketches;
    const body = new URLSearchParams(new FormData(form));
    const answer = await fetch("/plan-sketch", { method: "POST", body, redirect: "manual" });
    const markup = await answer.text();
    if (answer.ok && mine === sketches) drawing.innerHTML = markup;
  }

  form.addEventListener("change", ({ target }) => {
    if (!target.matches("select")) offerZones();
    // The drawing is only a preview; saving reports a server that is away.
    redraw().catch(() => {});
  });

  drawing.addEventListener("pointerdown", (event) => {
    const marker = event.target.closest("[data-zone]");
    if (!marker) return;
    const svg = marker.ownerSVGElement;
    const { width, height } = svg.viewBox.baseVal;
    const row = zoneRows().find((each) => cell(each, "key").value === marker.dataset.zone);
    const fraction = (value) => Math.min(1, Math.max(0, value)).toFixed(3);
    sketches++;
    marker.setPointerCapture(event.pointerId);
    marker.onpointermove = ({ clientX, clientY }) => {
      const at = new DOMPoint(clientX, clientY).matrixTransform(svg.getScreenCTM().inverse());
      marker.setAttribute("transform", `translate(${at.x} ${at.y})`);
      cell(row, "x").value = fraction(at.x / width);
      cell(row, "y").value = fraction(at.y / height);
    };
    marker.onlostpointercapture = () => {
      marker.onpointermove = null;
      form.dispatchEvent(new Event("change"));
    };
  });
})();

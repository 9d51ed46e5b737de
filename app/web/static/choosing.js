"use strict";
// Ticking rows of a list: all at once, and a count of how many are ticked.
document.addEventListener("change", ({ target }) => {
  const form = target.closest("form:has([data-choose-all])");
  if (!form) return;
  const all = form.querySelector("[data-choose-all]");
  const boxes = [...form.querySelectorAll("[name=chosen]")];
  if (target === all) boxes.forEach((box) => (box.checked = all.checked));
  const ticked = boxes.filter((box) => box.checked).length;
  all.checked = ticked === boxes.length;
  all.indeterminate = ticked > 0 && !all.checked;
  form.querySelector("[data-chosen-count]").textContent = `${ticked} of ${boxes.length} ticked.`;
});

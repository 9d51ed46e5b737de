"use strict";
// Posts the form in place, because a page load would forget the chosen file.
(() => {
  const form = document.querySelector("form.upload");
  const outcome = document.getElementById("upload-outcome");
  const chooser = form.elements.file;
  let edits = 0;

  function complain(text) {
    const alert = Object.assign(document.createElement("div"), { className: "alert fail" });
    alert.setAttribute("role", "alert");
    alert.textContent = text;
    outcome.replaceChildren(alert);
  }

  // What is imported must be what was previewed.
  function withdrawImport() {
    const offer = outcome.querySelector("[data-previewed]");
    if (offer) offer.textContent = "Something has changed. Preview again to import.";
  }

  form.addEventListener("input", ({ target }) => {
    if (target.name === "save_as") return;
    edits += 1;
    if (target === chooser) outcome.replaceChildren();
    withdrawImport();
  });

  function show(page) {
    if (!page.getElementById(outcome.id)) {
      return complain(page.querySelector("main")?.innerText.trim() || "The server refused this.");
    }
    for (const region of document.querySelectorAll("[data-refreshed]")) {
      region.replaceChildren(...page.getElementById(region.id).childNodes);
    }
    if (page.getElementById("upload-more").open) document.getElementById("upload-more").open = true;
  }

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    if (chooser.files[0].size > chooser.dataset.maxBytes) {
      return complain(`${chooser.files[0].name} is over the limit on size. Split it.`);
    }
    const editsWhenSent = edits;
    form.ariaBusy = "true";
    try {
      const answer = await fetch("/upload", {
        method: "POST",
        body: new FormData(form, event.submitter),
        headers: { "X-CSRF-Token": form.elements.csrf_token.value },
      });
      if (answer.status === 401 || answer.redirected) {
        return document.dispatchEvent(new Event("session:ended"));
      }
      show(new DOMParser().parseFromString(await answer.text(), "text/html"));
      if (edits !== editsWhenSent) withdrawImport();
    } catch {
      complain(
        "The server did not answer, or the file has changed. Choose it again: " +
          "no reading is stored twice.",
      );
    } finally {
      form.ariaBusy = "false";
    }
    outcome.focus({ preventScroll: true });
    outcome.scrollIntoView({ block: "nearest" });
  });
})();

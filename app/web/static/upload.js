"use strict";
// Posts the form in place, because a page load would forget the chosen file.
(() => {
  const form = document.querySelector("form.upload");
  const outcome = document.getElementById("upload-outcome");
  const chooser = form.elements.file;
  const progress = document.getElementById("upload-progress");
  const stages = {
    sending: "Sending the file",
    waiting: "Waiting for another import",
    reading: "Reading the file",
    checking: "Checking",
    storing: "Storing",
  };
  let edits = 0;

  function showProgress({ stage, done, total }) {
    const [words, bar] = progress.children;
    const count = total ? ` ${done.toLocaleString("en")} of ${total.toLocaleString("en")}` : "";
    const stay = stage === "storing" ? " Keep this page open." : "";
    words.textContent = `${stages[stage]}${count}.${stay}`;
    if (total) bar.value = done / total;
    else bar.removeAttribute("value");
    if (!progress.hidden) return;
    progress.hidden = false;
    progress.scrollIntoView({ block: "nearest" });
  }

  // A long import answers with lines of progress, and the page comes in the last.
  async function bodyOf(answer) {
    if (!answer.headers.get("Content-Type").includes("ndjson")) return answer.text();
    const reader = answer.body.pipeThrough(new TextDecoderStream()).getReader();
    let waiting = "";
    for (;;) {
      const { value, done } = await reader.read();
      if (done) throw new Error("The answer ended early.");
      const lines = (waiting + value).split("\n");
      waiting = lines.pop();
      for (const line of lines.map((text) => JSON.parse(text))) {
        if (line.status) return line.body;
        showProgress(line);
      }
    }
  }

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
    const slow = setTimeout(showProgress, 400, { stage: "sending" });
    try {
      const answer = await fetch("/upload", {
        method: "POST",
        body: new FormData(form, event.submitter),
        headers: {
          "X-CSRF-Token": form.elements.csrf_token.value,
          Accept: "text/html, application/x-ndjson",
        },
      });
      clearTimeout(slow);
      if (answer.status === 401 || answer.redirected) {
        return document.dispatchEvent(new Event("session:ended"));
      }
      const body = await bodyOf(answer);
      if (body.detail) complain(body.detail);
      else show(new DOMParser().parseFromString(body, "text/html"));
      if (edits !== editsWhenSent) withdrawImport();
    } catch {
      complain(
        "The server did not answer, or the file has changed. Choose it again: " +
          "no reading is stored twice.",
      );
    } finally {
      clearTimeout(slow);
      progress.hidden = true;
      form.ariaBusy = "false";
    }
    outcome.focus({ preventScroll: true });
    outcome.scrollIntoView({ block: "nearest" });
  });
})();

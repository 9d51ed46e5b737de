"use strict";
// The menu, confirmations, ended sessions, tables of fields and live updates.
(() => {
  const ANSWER_WAIT_MS = 20000;
  const SELECTION_WAIT_MS = 15000;
  const SESSION_TRUSTED_MS = 30000;

  document.addEventListener("click", ({ target }) => {
    const menu = target.closest("button.menu");
    menu?.setAttribute("aria-expanded", menu.getAttribute("aria-expanded") !== "true");
    if (target.closest("[data-back]")) history.back();
  });

  // The second click of a double click may land on the next page, whose question is still unread.
  document.addEventListener("click", (event) => {
    const button = event.target.closest("form[method=post] button");
    if (event.detail > 1 && button?.type === "submit") event.preventDefault();
  });

  // A what-if must not stand beside numbers that it was not worked out for.
  function withdrawWhatIf({ target }) {
    if (!target.closest("form[method=post]") || target.name === "comment") return;
    const [first, ...others] = document.querySelectorAll("[data-what-if]:not([data-withdrawn])");
    if (!first) return;
    const note = Object.assign(document.createElement("div"), { className: "alert info" });
    note.setAttribute("role", "status");
    note.textContent = "You have changed your entries. Try them again to see what they would do.";
    first.dataset.withdrawn = "";
    first.replaceChildren(note);
    others.forEach((each) => each.remove());
  }

  document.addEventListener("input", withdrawWhatIf);
  document.addEventListener("change", withdrawWhatIf);

  // A form sent after its session ended would lose its entries, so the session is asked first.
  const signedOut = document.getElementById("signed-out");
  let sessionSeenAt = Date.now();
  let asking = false;
  let edited = false;

  document.addEventListener("input", ({ target }) => (edited ||= target.form?.method === "post"));
  document.addEventListener("session:ended", () => (signedOut.hidden = false));

  // A new session has a new CSRF token, which any of its pages holds.
  async function askSession() {
    const answer = await fetch("/password", {
      headers: { "X-Live-Update": "1" },
      signal: AbortSignal.timeout(ANSWER_WAIT_MS),
    });
    if (answer.status === 401) return false;
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    const token = page.querySelector("[name=csrf_token]").value;
    document.querySelectorAll("[name=csrf_token]").forEach((field) => (field.value = token));
    return true;
  }

  async function holdForSession(event) {
    const { target: form, submitter } = event;
    if (!signedOut || !form.matches("[method=post]:not([action='/sign-out'])")) return;
    if (signedOut.hidden && Date.now() - sessionSeenAt < SESSION_TRUSTED_MS) return;
    event.preventDefault();
    event.stopPropagation();
    if (asking) return;
    asking = true;
    // Without an answer, the form goes as it would have.
    signedOut.hidden = await askSession().catch(() => true);
    asking = false;
    sessionSeenAt = Date.now();
    if (signedOut.hidden) form.requestSubmit(submitter);
  }

  document.addEventListener("submit", holdForSession, { capture: true });

  document.addEventListener("submit", (event) => {
    const question = event.submitter?.dataset.confirm ?? event.target.dataset.confirm;
    if (question && !confirm(question)) event.preventDefault();
  });

  document.addEventListener("change", ({ target }) => {
    if (target.closest("[data-submit-on-change]")) target.form?.requestSubmit();
  });

  // Tables of fields: [data-rows] holds a <tbody>, and a <template> of an empty row.
  document.addEventListener("click", ({ target }) => {
    const button = target.closest("[data-row]");
    if (!button) return;
    const editor = button.closest("[data-rows]");
    const row = button.closest("tr");
    const actions = {
      add() {
        const rows = editor.querySelector("tbody");
        rows.append(editor.querySelector("template").content.cloneNode(true));
        rows.lastElementChild.querySelector("input:not([type=hidden]), select").focus();
      },
      remove() {
        row.remove();
        editor.querySelector("[data-row=add]").focus();
      },
      up: () => row.previousElementSibling && row.after(row.previousElementSibling),
    };
    actions[button.dataset.row]();
    editor.dispatchEvent(new Event("change", { bubbles: true }));
  });

  const staleSince = new Map();

  // A frozen wall screen must never pass for a line that is in colour.
  function showConnection() {
    const banner = document.getElementById("connection");
    banner.hidden = staleSince.size === 0;
    if (banner.hidden) return;
    const minutes = Math.floor((Date.now() - Math.min(...staleSince.values())) / 60000);
    const age = minutes ? `${minutes} min old` : "out of date";
    banner.lastElementChild.textContent = `The server is not answering, so this page is ${age}. Still trying…`;
  }

  // Text that was left selected must not freeze a wall screen for good.
  function isInUse(region, heldMs) {
    const typing = document.activeElement.matches("input, select, textarea");
    const selection = getSelection();
    return (
      (typing && region.contains(document.activeElement)) ||
      (heldMs < SELECTION_WAIT_MS && !selection.isCollapsed && region.contains(selection.anchorNode))
    );
  }

  function replaceContent(region, fresh) {
    const all = (selector) => [...region.querySelectorAll(selector)];
    const focusable = "a, button, summary, [tabindex]";
    const focused = all(focusable).indexOf(document.activeElement);
    const opened = all("details").map((details) => details.open);
    region.dispatchEvent(new Event("live:leaving", { bubbles: true }));
    region.replaceChildren(...fresh.childNodes);
    all("details").forEach((details, index) => (details.open = opened[index] ?? details.open));
    all(focusable)[focused]?.focus({ preventScroll: true });
    region.dispatchEvent(new Event("live:updated", { bubbles: true }));
  }

  // Each answer gives its forms a new id, which is no change worth redrawing for.
  const contentOf = (region) => region.innerHTML.replace(/name="form_id" value="[^"]*"/g, "");

  function keepFresh(region) {
    let shown = contentOf(region);
    let answeredAt = Date.now();
    let currentAt = Date.now();

    async function update() {
      const answer = await fetch(region.dataset.live || location.href, {
        headers: { "X-Live-Update": "1" },
        signal: AbortSignal.timeout(ANSWER_WAIT_MS),
      });
      if (answer.status === 401) return edited ? (signedOut.hidden = false) : location.reload();
      if (!answer.ok) throw new Error(answer.statusText);
      const page = new DOMParser().parseFromString(await answer.text(), "text/html");
      const fresh = page.getElementById(region.id) ?? page.body;
      if (contentOf(fresh) !== shown) {
        if (isInUse(region, Date.now() - currentAt)) return;
        shown = contentOf(fresh);
        replaceContent(region, fresh);
      }
      currentAt = Date.now();
    }

    async function poll() {
      if (!document.hidden) {
        try {
          await update();
          answeredAt = Date.now();
          staleSince.delete(region);
        } catch {
          staleSince.set(region, answeredAt);
        }
        showConnection();
      }
      setTimeout(poll, 1000 * region.dataset.everyS);
    }

    setTimeout(poll, 1000 * region.dataset.everyS);
  }

  document.querySelectorAll("[data-live]").forEach(keepFresh);
})();

// The page's language. A template is a literal, as it is the key in the catalogues.

const CHOSEN = "paintqc-station-language";
let tag = "en";
let catalogue = {};

// Worded only when it is shown, so that what is on the screen follows a change of language.
const lazily = (word) => ({ toString: word });

export function t(template, figures = {}) {
  return lazily(() => {
    const pattern = Object.hasOwn(catalogue, template) ? catalogue[template] : template;
    return pattern.replace(/\{(\w+)\}/g, (_, name) => worded(figures[name]));
  });
}

// Without `decimals`, as many as it has.
export function number(value, decimals) {
  const digits = { minimumFractionDigits: decimals ?? 0, maximumFractionDigits: decimals ?? 6 };
  return lazily(() => Number(value).toLocaleString(locale(), { ...digits, useGrouping: false }));
}

export const joined = (parts, separator = " · ") => lazily(() => parts.filter(Boolean).map(worded).join(separator));
export const clock = (time) => new Date(time).toLocaleTimeString(locale(), { hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
export const dateAndTime = (time) => new Date(time).toLocaleString(locale());

// For JSON.parse: the station sends each phrase as its template and figures.
export function revived(_key, value) {
  if (typeof value?.template !== "string" || typeof value.figures !== "object") return value;
  const figure = (each) => {
    if (Array.isArray(each)) return each.map(figure);
    return each.number ? number(each.number, Math.min(20, each.number.match(/\.(\d+)$/)?.[1].length ?? 0) || undefined) : each;
  };
  return t(value.template, Object.fromEntries(Object.entries(value.figures).map(([name, each]) => [name, figure(each)])));
}

function worded(figure) {
  if (Array.isArray(figure)) return figure.map(worded).join(", ");
  return String(typeof figure === "number" ? number(figure) : (figure ?? ""));
}

// The PC's region decides how numbers look: Mexico writes 1.5, and Spain 1,5.
const locale = () => navigator.languages.find((each) => each.startsWith(`${tag}-`)) ?? tag;
// The page must start even if the station has just gone, to say so.
const fetched = (path) => fetch(path).then((response) => response.json()).catch(() => ({ names: { en: "English" }, words: {} }));

async function speak(wanted) {
  catalogue = (await fetched(`/languages/${wanted}`)).words;
  document.documentElement.lang = tag = wanted;
  for (const node of document.querySelectorAll("[data-t]")) node.textContent = t(node.dataset.t);
  for (const attribute of ["placeholder", "aria-label"]) {
    for (const node of document.querySelectorAll(`[data-t-${attribute}]`)) {
      node.setAttribute(attribute, t(node.getAttribute(`data-t-${attribute}`)));
    }
  }
}

export async function offerLanguages(select, onChange) {
  const { names, default: stations } = await fetched(`/languages?${new URLSearchParams(navigator.languages.map((each) => ["browser", each]))}`);
  const wishes = [localStorage.getItem(CHOSEN), stations, "en"];
  select.replaceChildren(...Object.entries(names).map(([each, name]) => new Option(name, each)));
  select.value = wishes.find((each) => Object.hasOwn(names, each));
  select.onchange = async () => {
    localStorage.setItem(CHOSEN, select.value);
    await speak(select.value);
    onChange();
  };
  await speak(select.value);
}

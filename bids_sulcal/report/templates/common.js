"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const SIDES = { L: { name: "left", colour: "#0072b2" }, R: { name: "right", colour: "#d55e00" } };
const spaced = (name) => name.replaceAll("_", " ");
const searchable = (text) => text.toLowerCase().replace(/[-_\u2013]/g, " ");
const withUnit = (name, unit) => spaced(name) + (unit ? ` (${unit.replace("^2", "²").replace("^3", "³")})` : "");
const chosen = (name) => document.querySelector(`[name=${name}]:checked`).value;
const shown = (value, digits = 3) => !Number.isFinite(value) ? "n/a"
  : value && Math.abs(value) < 1e-4 ? value.toExponential(digits - 1) : String(Number(value.toPrecision(digits)));

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function bytesOf(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return bytes;
}

const gunzip = (base64) => new Response(new Response(bytesOf(base64)).body.pipeThrough(new DecompressionStream("gzip"))).arrayBuffer();
/** The bytes of the gzipped, base64 text of an element. */
const unpack = (id) => gunzip(byId(id).textContent);
const fileName = (...words) => words.filter(Boolean).join("_").replace(/[^\p{L}\p{N}_+.]+/gu, "-").replace(/-(?=_|$)/g, "").slice(0, 180);

function saveFile(name, content) {
  const href = URL.createObjectURL(content);
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

let drawing = new Promise((resolve) => addEventListener("load", () => setTimeout(resolve)));
/** Call `draw` in turn once the page shows, so that its top never waits, and yet all of it prints. */
function drawLater(element, draw) {
  if (element) drawing = drawing.then(draw).catch((error) => console.error(error));
}

const isRevisited = () => performance.getEntriesByType("navigation")[0]?.type !== "navigate";

// Paper cannot be unfolded.
addEventListener("beforeprint", () => {
  const folded = [...document.querySelectorAll("details:not([open])")];
  for (const part of folded) part.open = true;
  addEventListener("afterprint", () => folded.forEach((part) => part.open = false), { once: true });
});

/** After Back or a reload, make the reader's choices again and return to their place. */
function keepPlace() {
  const key = `bids-sulcal ${location.pathname}`, controls = [...document.querySelectorAll("select, input")];
  const valueOf = (control) => control.type === "radio" ? control.checked : control.value;
  const lists = [...document.querySelectorAll(".scroll")], folds = [...document.querySelectorAll("details")];
  for (const control of controls) control.autocomplete = "off";
  drawLater(document.body, () => {
    const kept = isRevisited() && JSON.parse(sessionStorage.getItem(key));
    if (kept && kept.values.length === controls.length) {
      controls.forEach((control, k) => {
        const value = kept.values[k], offered = !control.options || [...control.options].some((option) => option.value === value);
        if (value === valueOf(control) || value === false || !offered) return;
        control[control.type === "radio" ? "checked" : "value"] = value;
        for (const kind of ["input", "change"]) control.dispatchEvent(new Event(kind, { bubbles: true }));
      });
      folds.forEach((part, k) => part.open = kept.open?.[k]);
      lists.forEach((list, k) => list.scrollTop = kept.tops?.[k]);
      scrollTo(0, kept.scroll);
    }
    const place = () => ({ values: controls.map(valueOf), scroll: scrollY, tops: lists.map((list) => list.scrollTop), open: folds.map((part) => part.open) });
    addEventListener("pagehide", () => sessionStorage.setItem(key, JSON.stringify(place())));
    document.body.dataset.drawn = true;
  });
}

/** Let the arrow keys step through `items()`, showing each with `show`; Enter calls `choose`. The items rise, unless they run `downwards`. */
function stepByKeys(element, label, items, show, choose, downwards = false) {
  let place = -1;
  Object.assign(element, { tabIndex: 0, ariaLabel: `${label}. The arrow keys go from dot to dot${choose ? ", and Enter opens it" : ""}.` });
  element.onkeydown = (event) => {
    if (event.target !== element) return;  // it is for one of the plot's buttons
    const all = items(), up = downwards ? -1 : 1, step = { ArrowRight: 1, ArrowUp: up, ArrowLeft: -1, ArrowDown: -up, End: Infinity, Home: -Infinity }[event.key];
    if (event.key === "Enter" && all[place]) choose?.(all[place]);
    if (!step || !all.length) return;
    event.preventDefault();
    show(all[place = Math.max(0, Math.min(place + step, all.length - 1))]);
  };
}

const stations = (values) => values.map((_, k) => k + 1);
const fractions = (values) => values.map((_, k) => k / (values.length - 1));
const ALONG_AXIS = "station", ACROSS_AXIS = "from crown (0) to fundus (1)";

function enlarge({ target }) {
  if (!target.matches("figure img")) return;
  const dialog = make("dialog", { className: "enlarged" }, target.cloneNode());
  dialog.onclick = dialog.onkeypress = () => dialog.close();
  dialog.onclose = () => dialog.remove();
  document.body.append(dialog);
  dialog.showModal();
}
document.addEventListener("click", enlarge);
document.addEventListener("keydown", (event) => {
  if (!["Enter", " "].includes(event.key) || !event.target.matches("figure img")) return;
  event.preventDefault();
  enlarge(event);
});

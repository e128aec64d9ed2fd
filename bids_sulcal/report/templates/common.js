"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const SIDES = { L: { name: "left", colour: "#0072b2" }, R: { name: "right", colour: "#d55e00" } };
const spaced = (name) => name.replaceAll("_", " ");
const withUnit = (name, unit) => spaced(name) + (unit ? ` (${unit.replace("^2", "²")})` : "");
const chosen = (name) => document.querySelector(`[name=${name}]:checked`).value;
const shown = (value, digits = 3) => !Number.isFinite(value) ? "n/a"
  : value && Math.abs(value) < 1e-4 ? value.toExponential(digits - 1) : String(Number(value.toPrecision(digits)));

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** The bytes of the gzipped, base64 text of an element. */
function unpack(id) {
  const text = atob(byId(id).textContent), bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).arrayBuffer();
}

/** Call `draw` once `element` nears the screen, so that the top of the page never waits. */
function whenNear(element, draw) {
  if (!element) return;
  new IntersectionObserver((entries, observer) => {
    if (!entries.some((entry) => entry.isIntersecting)) return;
    observer.disconnect();
    draw();
  }, { rootMargin: "200px" }).observe(element);
}

const stations = (values) => values.map((_, k) => k + 1);
const fractions = (values) => values.map((_, k) => k / (values.length - 1));
const ALONG_AXIS = "station", ACROSS_AXIS = "from crown (0) to fundus (1)";

document.addEventListener("click", ({ target }) => {
  if (!target.matches("figure img")) return;
  const dialog = document.createElement("dialog");
  dialog.append(target.cloneNode());
  dialog.onclick = dialog.onclose = () => dialog.remove();
  document.body.append(dialog);
  dialog.showModal();
});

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

let plotlyLoaded;
/** Call `draw` once `element` nears the screen, so that the top of the page never waits. */
function whenSeen(element, draw) {
  if (!element) return;
  new IntersectionObserver(async (entries, observer) => {
    if (!entries.some((entry) => entry.isIntersecting)) return;
    observer.disconnect();
    await (plotlyLoaded ??= unpack("plotly").then((code) => {
      const script = document.createElement("script");
      script.textContent = new TextDecoder().decode(code);
      document.head.append(script);
    }));
    draw();
  }, { rootMargin: "200px" }).observe(element);
}

/** Replace the plots in `box`. Each has traces and its axes' titles x and y; the rest is optional. */
function showPlots(box, plots) {
  for (const old of box.children) Plotly.purge(old);
  box.replaceChildren(...plots.map(({ height }) => make("div", height ? { style: `height: ${height}px` } : {})));
  const axis = (text) => ({
    title: { text, standoff: 6 }, showline: true, ticks: "outside", gridcolor: "#eef0f3", zeroline: false, automargin: true,
  });
  plots.forEach(({ x, y, traces, shapes, title, xaxis, yaxis, layout }, place) => Plotly.newPlot(box.children[place], traces, {
    xaxis: { ...axis(x), ...xaxis }, yaxis: { ...axis(y), ...yaxis }, shapes, showlegend: true, hovermode: "x",
    title: { text: title, font: { size: 13 }, y: 1, yanchor: "top", pad: { t: 8 } },
    legend: { orientation: "h", y: 1, yanchor: "bottom", font: { size: 11 } },
    margin: { l: 55, r: 12, t: title ? 55 : 45, b: 45 }, font: { family: "Helvetica, Arial, sans-serif", color: "#1c2129" }, ...layout,
  }, {
    responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]],
    toImageButtonOptions: { format: "svg" },
  }));
}

/** The traces of a mean as a line over its band; null is a gap. */
function band(x, mean, margin, name, colour, dotted = false) {
  const known = x.map((_, k) => k).filter((k) => margin[k] !== null);
  const round = [...known.map((k) => [k, 1]), ...known.reverse().map((k) => [k, -1])];
  return [{
    x: round.map(([k]) => x[k]), y: round.map(([k, sign]) => mean[k] + sign * margin[k]), fill: "toself", fillcolor: `${colour}26`,
    mode: "none", hoverinfo: "skip", showlegend: false,
  }, { x, y: mean, mode: "lines", name, line: { color: colour, dash: dotted ? "dot" : "solid" } }];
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

"use strict";
// Plotly would be two fifths of a scan's report.
const PLOT = { width: 460, height: 300, left: 56, right: 448, top: 48, bottom: 256 };

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const name in attributes) element.setAttribute(name, attributes[name]);
  element.append(...children);
  return element;
}

/** Round ticks that span `values`, and the place of a value from `start` to `end`. */
function scaleOf(values, start, end) {
  const finite = values.filter(Number.isFinite);
  const [low, high] = finite.length ? [Math.min(...finite), Math.max(...finite)] : [0, 1];
  const rough = (high - low || Math.abs(high) || 1) / 6, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((times) => times * power >= rough);
  const first = Math.floor(low / step), count = Math.max(Math.ceil(high / step) - first, 1);
  return {
    ticks: Array.from({ length: count + 1 }, (_, k) => (first + k) * step),
    place: (value) => start + (end - start) * (value / step - first) / count,
  };
}

/** A figure of `lines` (x, y, name, colour, dash), with upright `marks` (x, name, colour, dash). Null is a gap. */
function linePlot(title, xTitle, yTitle, lines, marks = []) {
  const { width, height, left, right, top, bottom } = PLOT;
  const across = scaleOf(lines.flatMap(({ x }) => x), left, right), up = scaleOf(lines.flatMap(({ y }) => y), bottom, top);
  const path = (d, stroke, dash = "none", size = 1) => svg("path", { d, stroke, fill: "none", "stroke-dasharray": dash, "stroke-width": size });
  const text = (x, y, words, anchor = "middle", more = {}) => svg("text", { x, y, "text-anchor": anchor, ...more }, words);
  const route = ({ x, y }) => y.map((value, k) => value === null ? "" : `${(y[k - 1] ?? null) === null ? "M" : "L"}${across.place(x[k])} ${up.place(value)}`).join("");
  const keys = [...lines, ...new Map(marks.map((mark) => [mark.name, { ...mark, colour: "#1c2129" }])).values()], room = (right - left) / Math.max(keys.length, 4);
  const picture = svg(
    "svg", { viewBox: `0 0 ${width} ${height}`, "font-family": "Helvetica, Arial, sans-serif", "font-size": 12, fill: "#1c2129" },
    ...across.ticks.flatMap((x) => [path(`M${across.place(x)} ${top}V${bottom}`, "#eef0f3"), text(across.place(x), bottom + 16, shown(x, 6))]),
    ...up.ticks.flatMap((y) => [path(`M${left} ${up.place(y)}H${right}`, "#eef0f3"), text(left - 6, up.place(y) + 4, shown(y, 6), "end")]),
    path(`M${left} ${top}V${bottom}H${right}`, "#1c2129"),
    text((left + right) / 2, 14, title, "middle", { "font-weight": 600 }), text((left + right) / 2, height - 9, xTitle), text(-(top + bottom) / 2, 14, yTitle, "middle", { transform: "rotate(-90)" }),
    ...marks.map(({ x, colour, dash }) => path(`M${across.place(x)} ${top}V${bottom}`, colour, dash)),
    ...lines.map((line) => path(route(line), line.colour, line.dash, 2)),
    ...keys.flatMap((line, k) => [
      path(`M${left + k * room} 32h18`, line.colour, line.dash, 2),
      text(left + k * room + 22, 36, line.name, "start", { "font-size": 11 }),
    ]),
  );
  const readout = make("span"), save = make("a", { href: "#" }, "Save as SVG");
  save.onclick = (event) => {
    event.preventDefault();
    saveFile(`${fileName(...title.split(", "), yTitle)}.svg`, new Blob([new XMLSerializer().serializeToString(picture)], { type: "image/svg+xml" }));
  };
  const read = (k) => readout.textContent = `At ${shown(lines[0].x[k])}: ${lines.map(({ y }) => shown(y[k])).join(", ")} · `;
  picture.onpointermove = ({ offsetX }) => {
    const gaps = lines[0].x.map((x) => Math.abs(across.place(x) - offsetX * width / picture.clientWidth));
    read(gaps.indexOf(Math.min(...gaps)));
  };
  stepByKeys(picture, `${title}: ${yTitle}`, () => [...lines[0].x.keys()], read);
  return make("figure", {}, picture, make("figcaption", {}, readout, save));
}

"use strict";
const DIVERGING = [[33, 102, 172], [103, 169, 207], [247, 247, 247], [239, 138, 98], [178, 24, 43]];
const NO_VALUE = [190, 190, 190];

/** The colour of a `share` from -1 to 1. */
function diverging(share) {
  const place = 2 + 2 * Math.max(-1, Math.min(1, share)), low = Math.min(Math.floor(place), 3);
  return DIVERGING[low].map((value, k) => value + (place - low) * (DIVERGING[low + 1][k] - value));
}

/** Paint one view. `regions` has {colour, outlined} or nothing for each label from 2; 1 is no region. */
function paintView(canvas, view, array, regions) {
  const { width, height } = Object.assign(canvas, { width: view.width, height: view.height });
  const labels = array(view.labels), light = array(view.light), image = new ImageData(width, height);
  const near = [1, -1, width, -width], far = [...near, 2, -2, 2 * width, -2 * width, width + 1, width - 1, 1 - width, -1 - width];
  labels.forEach((label, k) => {
    if (!label) return;
    const region = regions[label - 2], border = (steps) => steps.some((step) => labels[k + step] !== label);
    const shade = region?.outlined && border(far) ? 0 : light[k] / 255 * (region && border(near) ? 0.75 : 1);
    image.data.set([...(region?.colour ?? NO_VALUE).map((value) => value * shade), 255], 4 * k);
  });
  canvas.getContext("2d").putImageData(image, 0, 0);
}

/** Fill `box` with a chart's views. `effect(name, hemi)` gives {size, outlined, text, choose}. */
function showBrain(box, chart, array, effect, limit) {
  box.replaceChildren(...chart.views.map((view) => {
    const canvas = make("canvas"), regions = view.names.map((name) => effect(name, view.hemi));
    paintView(canvas, view, array, regions.map((own) => own && { ...own, colour: diverging(own.size / limit) }));
    const at = ({ offsetX, offsetY }) => {
      const [x, y] = [offsetX, offsetY].map((offset) => Math.floor(offset * view.width / canvas.clientWidth));
      return regions[array(view.labels)[y * view.width + x] - 2];
    };
    canvas.onmousemove = (event) => {
      canvas.title = at(event)?.text ?? "";
      canvas.style.cursor = at(event) ? "pointer" : "";
    };
    canvas.onclick = (event) => at(event)?.choose();
    const caption = make("figcaption", { role: "status" }, `${SIDES[view.hemi].name} ${view.name}`);
    stepByKeys(canvas, caption.textContent, () => regions.filter(Boolean), ({ text }) => caption.textContent = text, (region) => region.choose());
    return make("figure", {}, canvas, caption);
  }));
}

function showScale(box, low, high, title) {
  const stops = [0, 1, 2, 3, 4].map((k) => low + k * (high - low) / 4);
  const colours = stops.map((value) => `rgb(${diverging(value / high)})`);
  box.replaceChildren(make("b", {}, title), make("div", { className: "bar" },
    make("div", { style: `background: linear-gradient(to right, ${colours})` }),
    make("div", { className: "ticks" }, ...stops.map((value) => make("span", {}, shown(value, 2))))));
}

"use strict";
const BAD = "#b3261e", MARGIN = { left: 52, top: 8, bottom: 22 };
const brief = (value) => String(Number(value.toPrecision(4)));

/** Round numbers that span a range. */
function ticks(low, high) {
  const rough = (high - low) / 6, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((k) => k * power >= rough), first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

/** Draw a measure's two columns of dots, and keep their places in `canvas.dots`. */
function drawStrip(canvas, plot, values, marked) {
  const { clientWidth: width, clientHeight: height } = canvas, count = data.scans.length;
  const pen = Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio }).getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const sides = Object.entries(plot.sides).map(([hemi, [place, outliers]]) => {
    const own = values.subarray(place * count, (place + 1) * count);
    return { hemi, own, outliers: new Set(outliers), sorted: own.filter(Number.isFinite).sort() };
  });
  let low = Math.min(...sides.map(({ sorted }) => sorted[0])), high = Math.max(...sides.map(({ sorted }) => sorted.at(-1)));
  const pad = 0.06 * (high - low) || 0.05 * Math.abs(high) || 1;
  low -= pad, high += pad;
  const toY = (value) => MARGIN.top + (high - value) / (high - low) * (height - MARGIN.top - MARGIN.bottom);
  Object.assign(pen, { font: "11px Helvetica, Arial, sans-serif", textAlign: "right", textBaseline: "middle" });
  for (const tick of ticks(low, high)) {
    pen.fillStyle = "#eef0f3";
    pen.fillRect(MARGIN.left, Math.round(toY(tick)), width, 1);
    pen.fillStyle = "#5b6470";
    pen.fillText(brief(tick), MARGIN.left - 5, toY(tick));
  }
  const lane = (width - MARGIN.left) / sides.length, radius = count > 1000 ? 1.2 : count > 100 ? 2 : 3;
  const disc = ({ x, y }, size) => { pen.beginPath(); pen.arc(x, y, size, 0, 2 * Math.PI); };
  canvas.dots = sides.flatMap(({ hemi, own, outliers, sorted }, place) => {
    const middle = MARGIN.left + lane * (place + 0.5), dots = [];
    own.forEach((value, scan) => Number.isFinite(value) && dots.push({
      scan, value, x: middle + ((scan * 0.618034 + 0.5) % 1 - 0.5) * 0.62 * lane, y: toY(value), outlier: outliers.has(scan),
    }));
    Object.assign(pen, { fillStyle: SIDES[hemi].colour, globalAlpha: count > 1000 ? 0.2 : 0.55, textAlign: "center" });
    for (const dot of dots) disc(dot, radius), pen.fill();
    Object.assign(pen, { globalAlpha: 1, strokeStyle: "#1c2129", lineWidth: 1 });
    pen.fillText(SIDES[hemi].name, middle, height - 9);
    const [lower, median, upper] = [0.25, 0.5, 0.75].map((q) => {
      const rank = q * (sorted.length - 1);
      return toY(sorted[Math.floor(rank)] * (1 - rank % 1) + sorted[Math.ceil(rank)] * (rank % 1));
    });
    pen.strokeRect(middle - 0.38 * lane, upper, 0.76 * lane, lower - upper);
    pen.strokeRect(middle - 0.38 * lane, median, 0.76 * lane, 0.5);
    Object.assign(pen, { fillStyle: BAD, strokeStyle: BAD, lineWidth: 1.3 });
    for (const dot of dots.filter(({ scan }) => data.flagged[scan])) disc(dot, radius + 1.5), dot.outlier ? pen.fill() : pen.stroke();
    Object.assign(pen, { strokeStyle: "#000", lineWidth: 2 });
    for (const dot of dots.filter(({ scan }) => marked.has(scan))) disc(dot, radius + 4), pen.stroke();
    return dots;
  });
}

function dotAt({ target, offsetX, offsetY }) {
  let nearest, least = 7;
  for (const dot of target.dots ?? []) {
    const gap = Math.hypot(dot.x - offsetX, dot.y - offsetY);
    if (gap < least) nearest = dot, least = gap;
  }
  return nearest;
}

drawLater(byId("strips"), async () => {
  const values = new Float32Array(await unpack("values")), strips = byId("strips"), tip = byId("tip");
  const draw = () => {
    const plots = Object.entries(data.tables[byId("region").value] ?? {}), text = byId("find").value.trim();
    const marked = new Set(text ? data.scans.flatMap((name, scan) => name.toLowerCase().includes(text.toLowerCase()) ? [scan] : []) : []);
    strips.replaceChildren(...plots.map(([measure, { unit, meaning }]) => {
      const figure = document.createElement("figure"), canvas = document.createElement("canvas");
      canvas.dataset.measure = measure;
      stepByKeys(canvas, withUnit(measure, unit), () => canvas.dots.toSorted((a, b) => a.value - b.value), (dot) => {
        const { left, top } = canvas.getBoundingClientRect();
        point(dot, left + dot.x, top + dot.y);
      }, visit);
      canvas.onblur = () => tip.hidden = true;
      figure.append(Object.assign(document.createElement("figcaption"), { textContent: withUnit(measure, unit), title: meaning }), canvas);
      return figure;
    }));
    plots.forEach(([, plot], place) => drawStrip(strips.children[place].lastChild, plot, values, marked));
  };
  const point = (dot, x, y) => {
    tip.hidden = !dot;
    strips.style.cursor = dot && data.reports[dot.scan] ? "pointer" : "";
    if (!dot) return;
    tip.textContent = `${data.scans[dot.scan]}: ${brief(dot.value)}${data.reports[dot.scan] ? "" : " (no report)"}`;
    tip.style.left = `${Math.min(x + 12, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${y - 28}px`;
  };
  const visit = (dot, target = "_self") => dot && data.reports[dot.scan] && open(`${encodeURIComponent(data.scans[dot.scan])}.html`, target);
  strips.onmousemove = (event) => point(dotAt(event), event.clientX, event.clientY);
  strips.onmouseleave = () => tip.hidden = true;
  strips.onclick = (event) => visit(dotAt(event), event.ctrlKey || event.metaKey ? "_blank" : "_self");
  byId("region").onchange = byId("find").oninput = window.onresize = draw;
  draw();
});

plotLater(byId("profiles"), () => {
  const draw = () => {
    for (const [kind, axis, places] of [["along", ALONG_AXIS, stations], ["across", ACROSS_AXIS, fractions]]) {
      const plots = Object.entries(data.profiles[`desc-${kind}`][byId("sulcus").value] ?? {});
      showPlots(byId(kind), plots.map(([measure, { unit, lines }]) => ({
        title: `Mean ${kind} ${spaced(byId("sulcus").value)}`, x: axis, y: withUnit(measure, unit),
        traces: [...lines.flatMap(([hemi, bank, mean, margin]) =>
          band(places(mean), mean, margin, bank ? `${hemi} ${bank}` : SIDES[hemi].name, SIDES[hemi].colour, bank !== lines[0][1])), BAND_KEY],
      })));
    }
  };
  byId("sulcus").onchange = draw;
  draw();
});

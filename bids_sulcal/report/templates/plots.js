"use strict";
let plotlyLoaded;
/** As `drawLater`, with Plotly loaded. */
const plotLater = (element, draw) => drawLater(element, async () => {
  await (plotlyLoaded ??= unpack("plotly").then((code) => {
    document.head.append(make("script", { textContent: new TextDecoder().decode(code) }));
  }));
  await draw();
});

// Plotly reads tags in its text, and these names come from the user's files.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

/**
 * Replace the plots in `box`. Each has traces, a title and its axes' titles x and y; the rest is optional.
 * `choose` is given the customdata of a dot that is clicked.
 */
function showPlots(box, plots) {
  // Plotly goes on with a plot after it returns, and must not find it purged.
  for (const old of box.children) old.drawn.then(() => Plotly.purge(old));
  box.replaceChildren(...plots.map(({ height }) => make("div", height ? { style: `height: ${height}px` } : {})));
  const axis = (text) => ({
    title: { text: plain(text ?? ""), standoff: 6 }, showline: true, ticks: "outside", gridcolor: "#eef0f3", zeroline: false, automargin: true,
  });
  plots.forEach(({ x, y, traces, shapes, title, xaxis, yaxis, layout, choose, subtitle, inRows }, place) => {
    const plot = box.children[place];
    plot.drawn = Plotly.newPlot(plot, traces, {
      xaxis: { ...axis(x), ...xaxis }, yaxis: { ...axis(y), ...yaxis }, shapes, showlegend: true, hovermode: "x",
      title: { text: plain(title) + (subtitle ? `<br><span style="font-size: 11px">${plain(subtitle)}</span>` : ""), font: { size: 13 }, y: 1, yanchor: "top", pad: { t: subtitle ? 18 : 8 } },
      legend: { orientation: "h", y: 1, yanchor: "bottom", font: { size: 11 } },
      margin: { l: 55, r: 12, t: subtitle ? 80 : 62, b: 45 }, font: { family: "Helvetica, Arial, sans-serif", color: "#1c2129" }, ...layout,
    }, {
      responsive: true, displaylogo: false, modeBarButtons: [["toImage", "resetScale2d"]],
      toImageButtonOptions: { format: "svg", filename: fileName(title, y ?? x) },
    });
    if (choose) plot.on("plotly_click", ({ points }) => points[0].customdata && setTimeout(choose, 0, points[0].customdata));
    // A plot with a row for each region is read from its top, and any other from its left.
    const dots = traces.flatMap(({ text, x, y }, curveNumber) => (text ?? []).map((_, pointNumber) => ({ curveNumber, pointNumber, x: x[pointNumber], y: y[pointNumber] })))
      .filter(({ x, y }) => Number.isFinite(x) && Number.isFinite(y)).sort((a, b) => inRows ? a.y - b.y : a.x - b.x);
    const hover = ({ curveNumber, pointNumber }) => Plotly.Fx.hover(plot, [{ curveNumber, pointNumber }]);
    if (dots.length) stepByKeys(plot, title, () => dots, hover, choose && ((dot) => choose(traces[dot.curveNumber].customdata[dot.pointNumber])), inRows);
  });
}

// On paper a plot is scaled to its place, since there is no time to draw it again.
addEventListener("beforeprint", () => {
  for (const picture of document.querySelectorAll(".main-svg")) {
    picture.setAttribute("viewBox", `0 0 ${picture.getAttribute("width")} ${picture.getAttribute("height")}`);
  }
});
addEventListener("afterprint", () => document.querySelectorAll(".main-svg").forEach((picture) => picture.removeAttribute("viewBox")));

/** A trace that only adds a line to the legend. */
const keyed = (name, style) => ({ name, x: [null], y: [null], mode: style.marker ? "markers" : "lines", hoverinfo: "skip", ...style });
const shadeKey = (name, color) => keyed(name, { marker: { symbol: "square", size: 12, color } });
const BAND_KEY = shadeKey("95% interval", "#6b6f7633");

/** The traces of a mean as a line over its band; null is a gap. */
function band(x, mean, margin, name, colour, dotted = false) {
  const known = x.map((_, k) => k).filter((k) => margin[k] !== null);
  const round = [...known.map((k) => [k, 1]), ...known.reverse().map((k) => [k, -1])];
  return [{
    x: round.map(([k]) => x[k]), y: round.map(([k, sign]) => mean[k] + sign * margin[k]), fill: "toself", fillcolor: `${colour}26`,
    mode: "none", hoverinfo: "skip", showlegend: false,
  }, { x, y: mean, mode: "lines", name, line: { color: colour, dash: dotted ? "dot" : "solid" } }];
}

"use strict";
let plotlyLoaded;
/** As `whenNear`, with Plotly loaded. */
const whenSeen = (element, draw) => whenNear(element, async () => {
  await (plotlyLoaded ??= unpack("plotly").then((code) => {
    document.head.append(make("script", { textContent: new TextDecoder().decode(code) }));
  }));
  draw();
});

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

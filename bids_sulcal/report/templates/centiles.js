"use strict";
/** Centile charts, left and right, with a dot at each scan's measured value. */
plotLater(byId("centiles"), async () => {
  const view = await readBundle("norms/plots"), { grid, ages, array } = view;
  const [tableChoice, regionChoice, measureChoice] = byId("centiles").querySelectorAll("select"), box = byId("charts");
  const between = (values, age) => {
    const place = Math.min((age - grid[0]) / (grid.at(-1) - grid[0] || 1) * (grid.length - 1), grid.length - 1.000001), low = Math.floor(place);
    return values[low] + (place - low) * (values[low + 1] - values[low]);
  };

  function chart(table, row, measure) {
    const names = Object.keys(table.measures), place = row * names.length + names.indexOf(measure);
    const part = (name, size) => array(table[name]).subarray(place * size, (place + 1) * size);
    const mean = part("mean", grid.length), sd = part("sd", grid.length), [middle, scale, skew, tail] = part("shape", 4);
    // Norms of 0.3 kept no values, and get no dots.
    const [scores, steps, [least, step]] = table.steps ? [part("z", ages.length), part("steps", ages.length), part("scale", 2)] : [[], [], []];
    if (!Number.isFinite(mean[0])) return [];
    const shaped = (z) => middle + scale * Math.sinh((Math.asinh(z) + skew) / tail), slope = (shaped(1.96) - shaped(-1.96)) / 3.92;
    // The inverse of Centiles.z.
    const residual = (z) => z > 1.96 ? Math.max(shaped(z), shaped(1.96) + slope * (z - 1.96)) : z < -1.96 ? Math.min(shaped(z), shaped(-1.96) + slope * (z + 1.96)) : shaped(z);
    const value = (age, z) => between(mean, age) + between(sd, age) * residual(z);
    const curves = view.curves.map((z, k) => ({
      x: grid, y: grid.map((age) => value(age, z)), mode: "lines", hoverinfo: "skip", showlegend: false,
      line: { color: z ? "#9db4c8" : "#1c2129", width: z ? 0.8 : 2 }, fill: k ? "tonexty" : "none", fillcolor: `rgba(0,114,178,${[0, 0.05, 0.1, 0.17, 0.17, 0.1, 0.05][k]})`,
    }));
    const dots = [true, false].map((reference) => {
      const own = [...ages.keys()].filter((k) => scores[k] && view.reference[k] === reference), z = (k) => (scores[k] - 1000) / 10, measured = (k) => least + step * steps[k];
      return {
        name: reference ? "reference" : "others", mode: "markers", x: own.map((k) => ages[k]), y: own.map(measured),
        text: own.map((k) => `${view.scans[k]}: ${shown(measured(k))}, z = ${z(k).toFixed(1)}`), customdata: own.map((k) => view.scans[k]), hoverinfo: "text",
        marker: { color: reference ? "#5b6470" : "#d55e00", size: ages.length > 500 ? 3 : 6, opacity: reference ? 0.5 : 0.85 },
      };
    });
    return [{
      title: `Centiles of ${placeName(table.keys[row])}`, x: view.age, y: measureTitle(table, measure), traces: [...curves, ...dots], height: 380,
      layout: { hovermode: "closest" }, choose: (scan) => location.assign(`group/norms/${encodeURIComponent(scan)}.html`),
    }];
  }

  function draw(stem, measure) {
    stem = offer(tableChoice, view.tables.map((table) => [table.stem, tableName(table)]), stem);
    const table = view.tables.find((own) => own.stem === stem);
    if (!table) return;
    const region = offer(regionChoice, [...new Set(table.keys.map(([name]) => name))].map((name) => [name, spaced(name)]));
    const rows = [...table.keys.keys()].filter((row) => table.keys[row][0] === region), charts = (name) => rows.flatMap((row) => chart(table, row, name));
    measure = offer(measureChoice, Object.keys(table.measures).filter((name) => charts(name).length).map((name) => [name, spaced(name)]), measure);
    showPlots(box, measure ? charts(measure) : []);
  }
  tableChoice.onchange = regionChoice.onchange = measureChoice.onchange = () => draw();
  draw("seg-sulci", "width_mean");
});

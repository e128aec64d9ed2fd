"use strict";
/** Centile charts, left and right, with each scan on the curve of its z. */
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
    // Charts of 0.3 kept no values, and those of 0.4 had no freedom and coarser scores.
    const scores = part("z", ages.length), [steps, [least, step]] = table.steps ? [part("steps", ages.length), part("scale", 2)] : [[], []];
    const [freedom] = table.freedom ? part("freedom", 1) : [1e9], perUnit = table.freedom ? 100 : 10;
    if (!Number.isFinite(mean[0])) return [];
    const shaped = (t) => middle + scale * Math.sinh((Math.asinh(t) + skew) / tail), slope = (shaped(1.96) - shaped(-1.96)) / 3.92;
    // The inverse of Centiles.z.
    const residual = (z) => {
      if (Math.abs(z) <= 1.96) return shaped(z);
      const t = Math.sign(z) * Math.sqrt(1.96 ** 2 + freedom * Math.expm1((z * z - 1.96 ** 2) / freedom));
      return z > 0 ? Math.max(shaped(t), shaped(1.96) + slope * (t - 1.96)) : Math.min(shaped(t), shaped(-1.96) + slope * (t + 1.96));
    };
    const value = (age, z) => between(mean, age) + between(sd, age) * residual(z);
    const curves = view.curves.map((z, k) => ({
      x: grid, y: grid.map((age) => value(age, z)), mode: "lines", hoverinfo: "skip", showlegend: false,
      line: { color: z ? "#9db4c8" : "#1c2129", width: z ? 0.8 : 2 }, fill: k ? "tonexty" : "none", fillcolor: `rgba(0,114,178,${[0, 0.05, 0.1, 0.17, 0.17, 0.1, 0.05][k]})`,
    }));
    const bands = [["25–75", 0.17], ["10–90", 0.1], ["2.5–97.5", 0.05]].map(([name, alpha]) => shadeKey(`${name}%`, `rgba(0,114,178,${1.6 * alpha})`));
    const keys = [keyed("median", { line: { color: "#1c2129", width: 2 } }), ...bands];
    const dots = [true, false].map((reference) => {
      const own = [...ages.keys()].filter((k) => scores[k] && view.reference[k] === reference), z = (k) => scores[k] / perUnit - 100, measured = (k) => least + step * steps[k];
      return {
        name: reference ? "reference" : "others", mode: "markers", x: own.map((k) => ages[k]), y: own.map((k) => value(ages[k], z(k))),
        text: own.map((k) => `${view.scans[k]}: ${shown(measured(k))} measured, z = ${z(k).toFixed(2)}`), customdata: own.map((k) => view.scans[k]), hoverinfo: "text",
        marker: { color: reference ? "#5b6470" : "#d55e00", size: ages.length > 500 ? 3 : 6, opacity: reference ? 0.5 : 0.85 },
      };
    });
    return [{
      title: `Centiles of ${placeName(table.keys[row])}`, x: view.age, y: `adjusted ${measureTitle(table, measure)}`, traces: [...curves, ...keys, ...dots], height: 380,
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

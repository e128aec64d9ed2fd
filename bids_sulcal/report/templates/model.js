"use strict";
const LOG_LEVEL = Math.log10(0.05), INK = "#1c2129";
const GROUPS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b6f76", "#000000"];
const SCALES = { d: "Cohen's d", beta: "standardised slope", f: "Cohen's f" };
const side = (hemi) => SIDES[hemi] ?? { name: hemi === "mean" ? "mean of left and right" : "asymmetry", colour: INK };
const placeName = ([name, hemi, path]) => [SIDES[hemi]?.name, spaced(name), hemi === "mean" && "(both sides)", path && `(${path} bank)`].filter(Boolean).join(" ");
const measureName = ({ stem }, measure) => stem.startsWith("asymmetry/") ? `${spaced(measure)} asymmetry`
  : stem.includes("desc-location") ? `${spaced(measure)}, fundus less crown` : spaced(measure);
const measureTitle = (table, measure) => withUnit(measureName(table, measure), table.measures[measure] + (table.stem.startsWith("asymmetry/") ? "; below 0, left is larger" : ""));
const SHADED = "#f0e44255", MOST_PRINTED = 2000;

function tableName({ stem }) {
  const name = stem.replace(/^asymmetry\/|seg-|desc-/g, "").replace("_", ": ").replace("location", "fundus less crown");
  return stem.startsWith("asymmetry/") ? `${name}: asymmetry` : name;
}

/** Give a select these [value, text] options, and keep its choice if it is among them. */
function offer(select, options, wanted = select.value) {
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  if (options.some(([value]) => value === wanted)) select.value = wanted;
  return select.value;
}

/** One model's part of the page. */
class ModelPart {
  constructor(section, view) {
    Object.assign(this, { view, array: view.array, folder: section.dataset.folder });
    this.get = (role) => section.querySelector(`[data-role=${role}]`);
    for (const table of view.tables) table.names = Object.keys(table.measures);
    this.regional = view.tables.filter(({ steps }) => steps === 1);
    this.profiles = view.tables.filter(({ steps }) => steps > 1);
    const names = [...new Set(view.tables.flatMap(({ tests }) => tests.map(({ name }) => name)))];
    // A plain slope mixes change within people with differences between them, and can have the other sign.
    const within = (name) => names.includes(`${name}[within]`) ? `${name}[within]` : name;
    const mixed = (name) => within(name) === name ? name : `${name} (within and between people together)`;
    const order = [...new Set(names.flatMap((name) => [within(name), name]))], first = this.strongest(this.regional, "p_fdr")?.test.name;
    offer(this.get("term"), order.map((name) => [name, mixed(name)]), first && within(first.replace("[between]", "")));
    this.get("term").onchange = () => this.showTerm();
    this.get("table").onchange = () => this.choose(this.strongest([this.table], "p", this.get("term").value));
    this.get("measure").onchange = this.get("region").onchange = () => this.showTable();
    for (const role of ["profile", "sulcus", "map"]) this.get(role).onchange = () => this.showProfiles();
    this.showTerm();
    new RowSearch(this);
  }

  get table() { return this.regional.find(({ stem }) => stem === this.get("table").value); }

  testOf(table) { return table.tests.find(({ name }) => name === this.get("term").value); }

  /** The cell at `place` of a test: its key, measure, position and numbers. */
  cell(table, test, place) {
    const row = Math.floor(place / table.names.length), own = { table, test, place };
    for (const [name, where] of Object.entries(test.columns)) own[name] = this.array(where)[place];
    own.key = table.keys[Math.floor(row / table.steps)];
    return { ...own, measure: table.names[place % table.names.length], position: row % table.steps + 1, ci_low: 2 * own.estimate - own.ci_high };
  }

  /** The cell of least `column` among `tables`, with ties broken by p; in one term or in any. */
  strongest(tables, column, term) {
    let best, least = Infinity;
    for (const table of tables) for (const test of table.tests.filter(({ name }) => !term || name === term)) {
      const p = this.array(test.columns.p), chief = this.array(test.columns[column] ?? test.columns.p);
      // With nothing to show, the sulci are where a reader starts.
      const bonus = table.stem === "seg-sulci" || table.stem === "desc-along" ? 1 : 0;
      chief.forEach((value, place) => {
        const rank = (value < LOG_LEVEL ? value - 2 - bonus : -bonus) + 1e-3 * p[place];
        if (rank < least) least = rank, best = [table, test, place];
      });
    }
    return best && this.cell(...best);
  }

  showTerm() {
    const term = this.get("term").value, count = (table, keep) => this.array(this.testOf(table).columns.p_fdr).filter(keep).length;
    const found = this.regional.map((table) => count(table, (p) => p < LOG_LEVEL)), all = this.regional.map((table) => count(table, Number.isFinite));
    const sum = (counts) => counts.reduce((a, b) => a + b, 0).toLocaleString("en");
    offer(this.get("table"), this.regional.map((table, k) => [table.stem, `${tableName(table)} (${found[k]} of ${all[k]})`]));
    const best = this.strongest(this.regional, "p_fdr", term);
    const lead = best?.p_fdr < LOG_LEVEL ? `For one, ${this.title(best)}: ${this.result(best)}.` : "";
    this.get("answer").replaceChildren(make("b", {}, `${term}: ${sum(found)} of ${sum(all)} tests of regions have p_fdr < 0.05. `), lead);
    this.choose(best);
    this.chooseProfile(this.strongest(this.profiles, "p_cluster", term));
  }

  title({ key, measure, table }) { return `${measureName(table, measure)}, ${placeName(key)}`; }

  significance({ p, p_fdr }) { return Number.isFinite(p) ? `p = ${shown(10 ** p, 2)}, p_fdr = ${shown(10 ** p_fdr, 2)}` : "not tested"; }

  result(cell) {
    const { test, estimate, ci_low, ci_high, t } = cell;
    const effect = test.joint ? `F = ${shown(t)}` : `${shown(estimate)} [${shown(ci_low)}, ${shown(ci_high)}]`;
    return `${effect}, ${this.significance(cell)}`;
  }

  choose(cell) {
    if (cell) this.get("table").value = cell.table.stem;
    this.get("regions").hidden = !this.table;
    if (this.table) this.showTable(cell?.measure, cell?.key.join());
  }

  /** Plot a row of the list of tests, and go there. */
  reveal(cell) {
    this.get("term").value = cell.test.name;
    this.showTerm();
    cell.table.steps > 1 ? this.chooseProfile(cell) : this.choose(cell);
    this.get(cell.table.steps > 1 ? "sulcus" : "region").focus();
  }

  showTable(wantedMeasure, wantedRegion) {
    const { table } = this, test = this.testOf(table), count = table.names.length, n = this.array(test.columns.n);
    const measured = table.names.filter((_, k) => table.keys.some((_, row) => n[row * count + k] > 0));
    const measure = offer(this.get("measure"), measured.map((name) => [name, measureName(table, name)]), wantedMeasure);
    const cells = table.keys.map((_, row) => this.cell(table, test, row * count + table.names.indexOf(measure))).filter(({ n }) => n > 0);
    const region = offer(this.get("region"), cells.map(({ key }) => [key.join(), placeName(key)]), wantedRegion);
    Object.assign(this.get("file"), { href: this.file(table), textContent: `${table.stem}_stats.tsv` });
    this.showEffects(table, test, cells);
    const chosenCell = cells.find(({ key }) => key.join() === region);
    this.showForest(test, cells, measureTitle(table, measure));
    this.get("result").textContent = chosenCell ? `${test.written}: ${this.result(chosenCell)}; n = ${chosenCell.n}.` : "";
    showPlots(this.get("scatter"), chosenCell ? [{ ...scatterPlot(this.view, chosenCell), subtitle: `${test.written}: n = ${chosenCell.n}, ${this.significance(chosenCell)}` }] : []);
  }

  file({ stem }) { return `${this.folder}/${stem}_stats.tsv`.split("/").map(encodeURIComponent).join("/"); }

  showEffects(table, test, cells) {
    const chart = this.view.charts[table.seg], sizes = cells.map(({ effect_size }) => Math.abs(effect_size)).filter(Number.isFinite);
    const limit = Math.max(0.4, Math.ceil(5 * Math.max(0, ...sizes)) / 5);
    const sideless = (name) => chart.sideless?.[name] ?? name;
    showBrain(this.get("brain"), chart ?? { views: [] }, this.array, (name, hemi) => {
      const cell = cells.find(({ key }) => SIDES[key[1]] ? key[0] === name && key[1] === hemi : key[0] === sideless(name));
      return Number.isFinite(cell?.effect_size) ? {
        size: cell.effect_size, outlined: cell.p_fdr < LOG_LEVEL, text: `${placeName(cell.key)}: ${this.result(cell)}`, choose: () => this.choose(cell),
      } : undefined;
    }, limit);
    this.get("scale").hidden = this.get("saving").hidden = !chart;
    const quoted = JSON.stringify, measure = this.get("measure").value;
    this.get("code").textContent = `import pandas as pd
from bids_sulcal import plot_brain

rows = pd.read_csv(${quoted(`${this.folder}/${table.stem}_stats.tsv`)}, sep="\\t")
rows = rows[(rows.term == ${quoted(test.written)}) & (rows.measure == ${quoted(measure)})]
rows = rows.assign(value=rows.effect_size, outlined=rows.p_fdr < 0.05)
label = ${quoted(`${measureName(table, measure)} by ${test.written} (${SCALES[test.effectType]})`)}
plot_brain(rows, limits=(${-limit}, ${limit}), label=label).savefig("brain.svg")  # or .png, .pdf`;
    showScale(this.get("scale"), test.joint ? 0 : -limit, limit, SCALES[test.effectType] + (table.stem.startsWith("asymmetry/") ? ": above 0 is towards a larger right" : ""));
    this.get("drawn").textContent = chart
      ? `Regions are ${chart.source}. Those with p_fdr < 0.05 are outlined; grey has no value. Click one to plot it.`
      : "There is no brain for this table: neither fsaverage (--template-dir) nor a scan's own atlas could be read.";
  }

  showForest(test, cells, title) {
    const names = [...new Set(cells.map(({ key }) => key[0]))], sides = [...new Set(cells.map(({ key }) => key[1]))];
    const traces = sides.map((hemi, k) => {
      const own = cells.filter(({ key }) => key[1] === hemi), { name, colour } = side(hemi);
      return {
        name, showlegend: false, mode: "markers", x: own.map((cell) => test.joint ? cell.effect_size : cell.estimate),
        y: own.map(({ key }) => names.indexOf(key[0]) + 0.34 * (k - (sides.length - 1) / 2)),
        error_x: { visible: !test.joint, array: own.map((cell) => cell.ci_high - cell.estimate), color: colour, thickness: 1.3, width: 0 },
        marker: { size: 7, color: own.map(({ p_fdr }) => p_fdr < LOG_LEVEL ? colour : "#fff"), line: { color: colour, width: 1.4 } },
        text: own.map((cell) => plain(`${placeName(cell.key)}: ${this.result(cell)}`)), hoverinfo: "text", customdata: own.map(({ key }) => key.join()),
      };
    });
    const dot = (color) => ({ marker: { size: 7, color, line: { color: INK, width: 1.4 } } });
    traces.push(...sides.map((hemi) => keyed(side(hemi).name, { line: { color: side(hemi).colour } })), keyed("p_fdr &lt; 0.05", dot(INK)), keyed("not significant", dot("#fff")));
    const box = this.get("forest"), yaxis = { tickvals: [...names.keys()], ticktext: names.map((name) => plain(spaced(name))), range: [names.length - 0.4, -0.6], ticks: "", tickfont: { size: 11 } };
    showPlots(box, [{
      title: `${tableName(this.table)} by ${test.written}`, choose: (key) => this.showTable(undefined, key),
      x: test.joint ? `${SCALES.f} of ${title}` : `effect on ${title}`, subtitle: test.joint ? "" : "estimates with 95% intervals", inRows: true, traces, height: Math.max(240, 140 + 19 * names.length), layout: { hovermode: "closest" }, yaxis,
      shapes: [{ type: "line", x0: 0, x1: 0, yref: "paper", y0: 0, y1: 1, line: { color: INK, width: 1 }, layer: "below" }],
    }]);
  }

  chooseProfile(cell) {
    const tables = this.profiles.filter((table) => this.testOf(table));
    this.get("profiles").hidden = !tables.length;
    offer(this.get("profile"), tables.map((table) => [table.stem, tableName(table)]), cell?.table.stem);
    if (tables.length) this.showProfiles(cell?.key[0], cell?.measure);
  }

  showProfiles(wantedSulcus, wantedMeasure) {
    const table = this.profiles.find(({ stem }) => stem === this.get("profile").value), test = this.testOf(table);
    const along = (where, row, measure) => Array.from({ length: table.steps }, (_, step) =>
      this.array(where)[(row * table.steps + step) * table.names.length + table.names.indexOf(measure)]);
    const has = (row, measure) => along(test.columns.n, row, measure).some((n) => n > 0), rows = [...table.keys.keys()];
    const names = [...new Set(rows.filter((row) => table.names.some((name) => has(row, name))).map((row) => table.keys[row][0]))];
    const sulcus = offer(this.get("sulcus"), names.map((name) => [name, spaced(name)]), wantedSulcus);
    const own = rows.filter((row) => table.keys[row][0] === sulcus);
    const measure = offer(this.get("map"), table.names.filter((name) => own.some((row) => has(row, name))).map((name) => [name, measureName(table, name)]), wantedMeasure);
    const [axis, places] = table.stem.endsWith("along") ? [ALONG_AXIS, stations] : [ACROSS_AXIS, fractions];
    showPlots(this.get("curves"), own.filter((row) => has(row, measure)).map((row) => {
      const n = along(test.columns.n, row, measure), x = places(n), most = Math.max(...n.filter(Number.isFinite));
      const marked = test.columns.p_cluster ? along(test.columns.p_cluster, row, measure).map((p) => p < LOG_LEVEL) : [];
      const traces = table.curves[test.term].flatMap(({ name, estimate, ci_high }, k) => {
        const mean = along(estimate, row, measure).map((value, step) => 2 * n[step] >= most && Number.isFinite(value) ? value : null);
        const margin = along(ci_high, row, measure).map((high, step) => mean[step] !== null && Number.isFinite(high) ? high - mean[step] : null);
        return band(x, mean, margin, plain(name), GROUPS[k]);
      });
      traces.push(BAND_KEY, ...marked.includes(true) ? [shadeKey("p_cluster &lt; 0.05", SHADED)] : []);
      return { title: `${placeName(table.keys[row])} by ${test.term}`, x: axis, y: measureTitle(table, measure), traces, shapes: stretches(x, marked) };
    }));
  }
}

/** A shaded rectangle for each run of `marked` places. */
function stretches(x, marked) {
  const half = (x[1] - x[0]) / 2;
  return marked.flatMap((on, k) => on && !marked[k - 1] ? [{
    type: "rect", x0: x[k] - half, x1: x[[...marked, false].indexOf(false, k) - 1] + half, yref: "paper", y0: 0, y1: 1,
    fillcolor: SHADED, line: { width: 0 }, layer: "below",
  }] : []);
}

/** Each scan's value, as if the covariates that are not shown were at their means. */
function scatterPlot(view, { table, test, place, key, measure }) {
  const { x, by, shown: isShown } = view.scatters[test.term], count = view.scans.length, width = view.usual.length;
  const slopes = view.array(table.coefficients).subarray(place * width, (place + 1) * width), matrix = view.array(view.matrix);
  const codes = view.array(table.residuals).subarray(place * count, (place + 1) * count), step = view.array(table.residualSteps)[place];
  const levels = x ? view.variables[x].levels : ["all"], same = (a, b) => a === b || Number(a) === Number(b);
  const dots = view.scans.flatMap((scan, k) => {
    const fit = slopes.reduce((sum, slope, c) => sum + slope * (isShown[c] ? matrix[k * width + c] : view.usual[c]), 0);
    const cell = x ? view.variables[x].cells[k] : "all", at = levels.length ? levels.find((level) => same(level, cell)) : Number(cell);
    return codes[k] ? [{ scan, fit, at, y: fit + (codes[k] - 128) * step, group: by ? view.variables[by].cells[k] : levels.length ? at : "" }] : [];
  });
  const groups = by ? view.variables[by].levels : levels.length ? levels : [""], room = by ? 0.8 / groups.length : 0.6;
  const traces = groups.flatMap((level, k) => {
    const own = dots.filter(({ group }) => same(group, level)), color = GROUPS[k % GROUPS.length];
    const common = { name: plain(`${by} ${level}`), y: own.map(({ y }) => y), text: own.map(({ scan }) => scan), showlegend: Boolean(by) };
    // Dots are a trace of their own, since a box's cannot be reached one by one.
    const middles = own.map(({ at }) => levels.indexOf(at) + (by ? room * (k - (groups.length - 1) / 2) : 0));
    if (levels.length) return [
      { ...common, x: middles.map((at, n) => at + 0.6 * room * (n * 0.618034 % 1 - 0.5)), mode: "markers", hoverinfo: "text+y", marker: { color, size: 5, opacity: 0.6 } },
      { type: "box", x: middles, y: common.y, width: 0.9 * room, boxpoints: false, hoverinfo: "skip", showlegend: false, fillcolor: `${color}1a`, line: { color, width: 1.4 } },
    ];
    const sorted = own.toSorted((a, b) => a.at - b.at);
    return [
      { ...common, x: own.map(({ at }) => at), mode: "markers", marker: { color, size: 6, opacity: 0.55 } },
      { x: sorted.map(({ at }) => at), y: sorted.map(({ fit }) => fit), mode: "lines", line: { color, width: 2.5 }, showlegend: false, hoverinfo: "skip" },
    ];
  });
  const adjusted = isShown.slice(1).includes(false) ? "adjusted " : "", some = count < view.size ? ` (${count} of ${view.size} scans)` : "";
  const counted = (level) => `${plain(level)} (n = ${dots.filter(({ at }) => at === level).length})`;
  return {
    title: `${placeName(key)} by ${test.term}${some}`, x, y: adjusted + measureTitle(table, measure), traces, height: 380,
    xaxis: levels.length ? { tickvals: [...levels.keys()], ticktext: levels.map(counted), showgrid: false } : {}, layout: { hovermode: "closest" },
  };
}

/** All rows of all tables that hold every word typed, by their p. */
class RowSearch {
  constructor(part) {
    this.part = part;
    part.get("search").oninput = () => this.find();
    part.get("more").onclick = () => this.show(this.count + 100);
    addEventListener("beforeprint", () => this.print());
    this.find();
  }

  /** Paper has no "Show more", so it gets every significant row. */
  print() {
    const { count } = this, rest = this.found.slice(count).filter(([, , test, place]) => this.part.array(test.columns.p_fdr)[place] < LOG_LEVEL);
    this.list([...this.found.slice(0, count), ...rest.slice(0, MOST_PRINTED)]);
    addEventListener("afterprint", () => this.show(count), { once: true });
  }

  find() {
    const { view, array, get } = this.part, words = searchable(get("search").value).split(/\s+/).filter(Boolean);
    this.found = [];
    for (const table of view.tables) for (const test of table.tests) {
      const p = array(test.columns.p), n = array(test.columns.n);
      table.keys.forEach((key, row) => table.names.forEach((measure, k) => {
        const text = searchable([table.stem, test.written, key[0], side(key[1]).name, key[2], measure].join(" "));
        if (!words.every((word) => /^[lr]$/.test(word) ? word === key[1].toLowerCase() : text.includes(word))) return;
        for (let step = 0; step < table.steps; step++) {
          const place = (row * table.steps + step) * table.names.length + k;
          // Regions come first, or one profile's stations would fill the list.
          if (n[place] > 0) this.found.push([(Number.isFinite(p[place]) ? p[place] : 1) + 400 * (table.steps > 1), table, test, place]);
        }
      }));
    }
    this.found.sort((a, b) => a[0] - b[0]);
    this.show(15);
  }

  show(count) {
    this.count = Math.min(count, this.found.length);
    this.list(this.found.slice(0, count));
  }

  list(rows) {
    const { part } = this;
    part.get("matches").textContent = `${rows.length} of ${this.found.length.toLocaleString("en")} rows, by p; regions before profiles.`;
    part.get("more").hidden = this.count === this.found.length;
    part.get("rows").replaceChildren(...rows.map(([, ...where]) => {
      const cell = part.cell(...where), { table, test } = cell;
      const name = placeName(cell.key) + (table.steps > 1 ? ` at ${cell.position}` : "");
      const interval = test.joint ? "" : `${shown(cell.ci_low)} to ${shown(cell.ci_high)}`;
      const texts = [measureName(table, cell.measure), test.written, test.joint ? `F ${shown(cell.t)}` : shown(cell.estimate), interval,
        `${test.effectType} ${shown(cell.effect_size, 2)}`, shown(10 ** cell.p, 2), shown(10 ** cell.p_fdr, 2), String(cell.n)];
      return make("tr", { className: cell.p_fdr < LOG_LEVEL ? "found" : "" }, make("th", {}, make("a", { href: "#", onclick: (event) => { event.preventDefault(); part.reveal(cell); } }, name)), ...texts.map((text) => make("td", {}, text)),
        make("td", {}, make("a", { href: part.file(table) }, `${table.stem}_stats.tsv`)));
    }));
  }
}

for (const section of document.querySelectorAll("section[data-folder]")) {
  plotLater(section, async () => new ModelPart(section, await readBundle(section.querySelector("script").id)));
}

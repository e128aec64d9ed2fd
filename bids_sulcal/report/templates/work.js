"use strict";
const RATINGS = ["pass", "unsure", "fail"];
/** Each kind of work: the columns of its file, of which the first three say what a row is about. */
const COLUMNS = { ratings: ["scan", "hemi", "name", "rating", "note", "results"], corrections: ["scan", "hemi", "vertex", "name", "mesh"] };
/** A sulcus of the user's atlas has that atlas's name before a dot. */
const setOf = (name) => name.includes(".") ? name.split(".")[0] : "sulci";
/** A fold can be corrected once in each atlas. A BrainVISA label is of ours, and decides the sulcus too. */
const keyOf = (row) => [...row.slice(0, 3), ...typeof row[2] === "number" ? [setOf(row[3]).replace(/^brainvisa$/, "sulci")] : []].join("\t");

/** The ratings and corrections: those that the results came with, under the changes made in this browser. */
class Work {
  history = [];

  constructor(cohort, onFault) {
    Object.assign(this, { cohort, onFault, place: `bids-sulcal ${location.pathname}` });
    this.read();
  }

  read() {
    try {
      this.changes = JSON.parse(localStorage.getItem(this.place));
    } catch { /* `keep` tells the user, when there is something to lose. */ }
    this.changes ??= { ratings: {}, corrections: {} };
    for (const kind in COLUMNS) {
      this[kind] = new Map(this.cohort[kind].map((row) => [keyOf(row), row]));
      for (const [key, row] of Object.entries(this.changes[kind])) row ? this[kind].set(key, row) : this[kind].delete(key);
    }
  }

  /** Make `steps` of [kind, key, row or null], to be undone together. `where` is what undo gives back. */
  change(steps, where) {
    this.history.push({ where, steps: steps.map(([kind, key]) => [kind, key, this[kind].get(key) ?? null]).reverse() });
    this.keep(steps);
  }

  undo() {
    const last = this.history.pop();
    if (last) this.keep(last.steps);
    return last?.where;
  }

  keep(steps) {
    for (const [kind, key, row] of steps) (this.changes[kind][key] = row) ? this[kind].set(key, row) : this[kind].delete(key);
    try {
      localStorage.setItem(this.place, JSON.stringify(this.changes));
    } catch {
      this.onFault("This browser cannot keep your work over a reload. Save it before you leave.");
    }
  }

  correctionsOf(scan, hemi) { return [...this.corrections.values()].filter((row) => row[0] === scan && row[1] === hemi); }

  save(kind) {
    // A spreadsheet would take some notes for formulas.
    const cell = (value) => String(value).replace(/\s+/g, " ").replace(/^[-=+@]/, "'$&").replace(/^.*".*$/, (all) => `"${all.replaceAll('"', '""')}"`);
    const rows = [...this[kind].values()].sort((a, b) => keyOf(a) < keyOf(b) ? -1 : 1);
    saveFile(`${kind}.tsv`, new Blob([[COLUMNS[kind], ...rows].map((row) => `${row.map(cell).join("\t")}\n`).join("")]));
  }

  /** Add the rows of a saved file, all or none; give how many there were. */
  load(text) {
    const [[, header] = [0, []], ...lines] = parseTable(text), titles = header.map((title) => title.toLowerCase());
    const kind = titles.includes("vertex") ? "corrections" : "ratings", known = new Set(this.cohort.scans);
    const lacking = COLUMNS[kind].slice(0, 4).find((column) => !titles.includes(column));
    if (lacking) throw new Error(`it has no ${lacking} column.`);
    const steps = lines.flatMap(([line, cells]) => {
      const row = COLUMNS[kind].map((column) => (cells[titles.indexOf(column)] ?? "").replace(/^(n\/a|NA)$|^'/, ""));
      const refuse = (why) => { throw new Error(`line ${line}: ${why}.`); };
      row[1] = row[1].toUpperCase();
      if (!known.has(row[0])) refuse(`${row[0]} is no scan of this cohort`);
      if (!["L", "R"].includes(row[1]) && (row[1] || kind === "corrections")) refuse(`hemi is ${row[1]}, not L or R`);
      if (kind === "corrections") {
        if (!/^\d+$/.test(row[2])) refuse(`vertex is ${row[2]}, not a whole number`);
        if (!this.cohort.names.includes(row[3])) refuse(`${row[3]} is no sulcus`);
        row[2] = Number(row[2]);
      } else if (!RATINGS.includes(row[3] = row[3].toLowerCase())) refuse(`rating is ${row[3]}, not ${RATINGS.join(" or ")}`);
      const rows = row[2] !== "" && !row[1] ? ["L", "R"].map((hemi) => [row[0], hemi, ...row.slice(2)]) : [row];
      return rows.map((own) => [kind, keyOf(own), own]);
    });
    this.change(steps);
    return steps.length;
  }
}

/** The [line number, cells] of each row that is not empty, whether tabs, semicolons or commas part them. */
function parseTable(text) {
  const lines = text.replace(/^\ufeff/, "").split(/\r\n?|\n/), mark = ["\t", ";", ","].find((own) => lines[0].includes(own)) ?? "\t";
  const cell = new RegExp(`(?:^|${mark})(?:"((?:[^"]|"")*)"|([^${mark}]*))`, "g");
  return lines
    .map((line, k) => [k + 1, [...(line.startsWith(mark) ? ` ${line}` : line).matchAll(cell)].map(([, quoted, plain]) => (quoted?.replaceAll('""', '"') ?? plain).trim())])
    .filter(([, cells]) => cells.some(Boolean));
}

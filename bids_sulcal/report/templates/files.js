"use strict";
// The files of a review. The page takes what inputs/tables/review.py takes, and so saves nothing that it refuses.
const RATINGS = ["pass", "unsure", "fail"];
const COLUMNS = { ratings: ["scan", "hemi", "name", "rating", "note", "results", "rater"], corrections: ["scan", "hemi", "vertex", "name", "mesh"] };
const NEEDED = { ratings: ["scan", "rating"], corrections: ["scan", "hemi", "vertex", "name"] };
const HEMIS = new Map([["l", "L"], ["lh", "L"], ["left", "L"], ["r", "R"], ["rh", "R"], ["right", "R"]]);

function formatRows(kind, rows) {
  // A spreadsheet would take some notes for formulas.
  const cell = (value) => String(value).replace(/\s+/g, " ").replace(/^[-=+@]/, "'$&").replace(/^.*".*$/, (all) => `"${all.replaceAll('"', '""')}"`);
  return [COLUMNS[kind], ...rows.map((row) => COLUMNS[kind].map((column) => row[column]))].map((cells) => `${cells.map(cell).join("\t")}\n`).join("");
}

/** The `kind` of a file's bytes, and each of its `lines` as [number, its cells by column]. */
function parseFile(bytes) {
  const coding = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? (new TextDecoder().decode(bytes).includes("\ufffd") ? "windows-1252" : "utf-8");
  const lines = new TextDecoder(coding).decode(bytes).split(/\r\n?|\n/), first = lines.findIndex((line) => /(^|[\t;,])[" ]*scan[" ]*([\t;,]|$)/i.test(line));
  if (first < 0) throw new Error("it has no scan column.");
  const mark = ["\t", ";", ","].find((own) => lines[first].includes(own)) ?? "\t", cell = new RegExp(`${mark}(?: *"((?:[^"]|"")*)"|([^${mark}]*))`, "g");
  const cellsOf = (line) => [...`${mark}${line}`.matchAll(cell)].map(([, quoted, plain]) => (quoted?.replaceAll('""', '"') ?? plain).trim());
  const titles = cellsOf(lines[first]).map((title) => title.toLowerCase()), kind = titles.includes("vertex") ? "corrections" : "ratings";
  const lacking = NEEDED[kind].find((column) => !titles.includes(column));
  if (lacking) throw new Error(`it has no ${lacking} column.`);
  const rowOf = (cells) => Object.fromEntries(COLUMNS[kind].map((column) => [column, (cells[titles.indexOf(column)] ?? "").replace(/^(n\/a|na|nan|null|-)$|^'/i, "")]));
  return { kind, lines: lines.map((line, k) => [k + 1, cellsOf(line)]).slice(first + 1).filter(([, cells]) => cells.some(Boolean)).map(([line, cells]) => [line, rowOf(cells)]) };
}

/** Spells the rows of a file as the results do. */
class Spelling {
  constructor({ scans, sides, others, rated, names }) {
    const loosely = (all) => new Map(all.flatMap((name) => [[Spelling.fold(name), name], [name, name]]));
    Object.assign(this, { ratings: loosely(rated), corrections: loosely(names), scans: new Map() });
    this.sides = new Map([...others.map((scan) => [scan, "LR"]), ...scans.map((scan, k) => [scan, sides[k]])]);
    // A participant or a session stands for its scan, if it has only one.
    for (const scan of this.sides.keys()) for (const part of new Set([scan.split("_")[0], scan.match(/^sub-[^_]+(_ses-[^_]+)?/)[0]])) this.scans.set(part, this.scans.has(part) ? null : scan);
    for (const scan of this.sides.keys()) this.scans.set(scan, scan);
  }

  static fold(name) {
    const label = name.replace(/^brainvisa\.|\.?(_left|_right)?$/gi, "");
    return (/^brainvisa\.|^[a-z]\./i.test(name) ? label : name).toLowerCase().replace(/[^\p{L}\p{N}.]+/gu, "_");
  }

  /** The rows that a `row` stands for. It throws if `group` or `participant` would refuse it. */
  rows(kind, row) {
    const refuse = (why) => { throw new Error(why); }, scan = this.scans.get(`sub-${row.scan.replace(/^sub-/, "")}`);
    if (!scan) refuse(scan === null ? `${row.scan} could be several scans` : `${row.scan} is no scan of this cohort`);
    const hemi = row.hemi && (HEMIS.get(row.hemi.toLowerCase()) ?? refuse(`hemi is ${row.hemi}, not L or R`));
    const name = row.name && (this[kind].get(row.name) ?? this[kind].get(Spelling.fold(row.name)) ?? this[kind].get(Spelling.fold(`brainvisa.${row.name}`)) ?? refuse(`${row.name} is no sulcus of these results`));
    if (kind === "ratings") {
      const rating = row.rating.toLowerCase();
      if (!RATINGS.includes(rating)) refuse(`rating is ${row.rating}, not ${RATINGS.join(" or ")}`);
      return (name && !hemi ? [...this.sides.get(scan)] : [hemi]).map((own) => ({ ...row, scan, hemi: own, name, rating }));
    }
    if (!hemi || !name) refuse("it needs a hemisphere and a name");
    if (!this.sides.get(scan).includes(hemi)) refuse(`${scan} has no hemisphere ${hemi}`);
    if (!/^\d{1,9}([.,]0)?$/.test(row.vertex)) refuse(`vertex is ${row.vertex}, not a whole number`);
    if (!/^(m[0-9a-f]{8}-\d{1,9})?$/.test(row.mesh)) refuse(`mesh is ${row.mesh}, not as this page writes it`);
    return [{ ...row, scan, hemi, name, vertex: parseInt(row.vertex) }];
  }

  accepts(kind, row) {
    try {
      return Boolean(this.rows(kind, row));
    } catch {
      return false;
    }
  }
}

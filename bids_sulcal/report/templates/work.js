"use strict";
/** A sulcus of the user's atlas has that atlas's name before a dot. */
const setOf = (name) => name.includes(".") ? name.split(".")[0] : "sulci";
/** What a rating is about. */
const itemKey = ({ scan, hemi, name }) => [scan, hemi, name].join("\t");
/** Each rater rates an item once. A fold is corrected once in each atlas; a BrainVISA label is of ours. */
const keyOf = (row) => "vertex" in row ? [row.scan, row.hemi, row.vertex, setOf(row.name).replace(/^brainvisa$/, "sulci")].join("\t") : `${itemKey(row)}\t${row.rater}`;
const kindOf = (row) => "vertex" in row ? "corrections" : "ratings";
const agree = (one, other) => ["rating", "note", "name"].every((column) => one?.[column] === other?.[column]);
const UNNAMED = "unnamed";

/**
 * The one owner of the review's state. The page only shows it, and is told `onChange`.
 *
 * `given` holds the rows that the results came with, and `state` all that this browser keeps:
 * - rater: whose ratings are made here.
 * - changes: by key, the new `row` (null if it is taken away), the `base` that it replaced, and whether it `isSaved`.
 * - aside: rows that contradict those that count, and wait for the user's choice.
 */
class Work {
  history = [];

  static async open(cohort, onChange, onFault) {
    const given = [...cohort.ratings.map((row) => ({ ...row, rater: row.rater || UNNAMED })), ...cohort.corrections];
    const work = Object.assign(new Work(), { onChange, onFault, store: new Store(cohort.study), spelling: new Spelling(cohort), given: new Map(given.map((row) => [keyOf(row), row])) });
    await work.read();
    addEventListener("storage", ({ key }) => key === work.store.key && work.read().then(() => onChange(true)));
    return work;
  }

  async read() {
    const fresh = () => ({ rater: `rater-${Math.random().toString(36).slice(2, 6)}`, isNamed: false, changes: {}, aside: this.keptByPath() });
    this.state = await this.store.read() ?? this.state ?? fresh();
    // Where the results were given something new, that counts.
    for (const [key, { row, base, isSaved }] of Object.entries(this.state.changes)) {
      const now = this.given.get(key);
      if (agree(now, base) && !(isSaved && agree(now, row) && now?.results === row?.results)) continue;
      delete this.state.changes[key];
      if (row && !agree(now, row)) this.state.aside.push({ row, from: "this browser" });
    }
    this.index();
  }

  /** Release 0.4 kept work by the page's path, so it may be another study's. */
  keptByPath() {
    const kept = Store.get(`bids-sulcal ${location.pathname}`) ?? {};
    const rows = Object.keys(COLUMNS).flatMap((kind) => Object.values(kept[kind] ?? {}).filter(Boolean)
      .map((cells) => Object.fromEntries(COLUMNS[kind].map((column, k) => [column, cells[k] ?? UNNAMED]))));
    return rows.filter((row) => !agree(row, this.given.get(keyOf(row)))).map((row) => ({ row, from: "an earlier page at this path" }));
  }

  /** Rows of scans or atlases that the results no longer have stay in the browser, and out of the files. */
  index() {
    this.rows = new Map(this.given);
    for (const [key, { row }] of Object.entries(this.state.changes)) {
      if (!row) this.rows.delete(key);
      else if (this.spelling.accepts(kindOf(row), row)) this.rows.set(key, row);
    }
    const { ratings = [], corrections = [] } = Object.groupBy(this.rows.values(), kindOf);
    Object.assign(this, { ratings, corrections, byItem: Map.groupBy(ratings, itemKey) });
  }

  get aside() { return this.state.aside.filter(({ row }) => this.spelling.accepts(kindOf(row), row) && !agree(row, this.rows.get(keyOf(row)))); }

  get raters() { return [...new Set(this.ratings.map(({ rater }) => rater))]; }

  /** The items that raters have given different ratings. */
  get disputed() { return [...this.byItem.values()].filter((rows) => rows.some(({ rating }) => rating !== rows[0].rating)).map(([row]) => row); }

  ratingsOf(item) { return this.byItem.get(itemKey(item)) ?? []; }

  mine(item) { return this.ratingsOf(item).find(({ rater }) => rater === this.state.rater); }

  correctionsOf(scan, hemi) { return this.corrections.filter((row) => row.scan === scan && row.hemi === hemi); }

  /** The corrections that were made or taken away since the results were measured. */
  unmeasured(scan, hemi) {
    const changed = Object.values(this.state.changes).filter(({ row, base }) => !agree(row, base)).flatMap(({ row, base }) => [row, base]);
    return changed.filter((row) => row && "vertex" in row && row.scan === scan && (!hemi || row.hemi === hemi));
  }

  unsaved(kind) { return Object.values(this.state.changes).filter((change) => !change.isSaved && change.kind === kind).length; }

  /** Put some rows and take others away, to be undone together. `where` is what undo gives back. */
  change({ put = [], take = [], where, ...more }) {
    const steps = [...take.map((row) => [row, null]), ...put.map((row) => [row, row])];
    const before = Object.fromEntries(Object.keys(more).map((part) => [part, this.state[part]]));
    this.history.push({ where, before, steps: steps.map(([row]) => [row, this.rows.get(keyOf(row)) ?? null]).reverse() });
    this.apply(steps, more);
  }

  undo() {
    const last = this.history.pop();
    if (last) this.apply(last.steps, last.before);
    return last?.where;
  }

  apply(steps, more) {
    const { changes } = Object.assign(this.state, more);
    for (const [about, row] of steps) {
      const key = keyOf(about), base = this.given.get(key) ?? null, was = changes[key];
      changes[key] = { row, base, isSaved: false, wasSaved: Boolean(was?.isSaved || was?.wasSaved), kind: kindOf(about) };
      // Going back is a change too, if a saved file has the row.
      if (row === base && !changes[key].wasSaved) delete changes[key];
    }
    this.keep("changes" in more || steps.some(([about]) => "vertex" in about));
  }

  keep(isCorrected) {
    this.index();
    try {
      this.store.write(this.state);
    } catch {
      this.onFault("This browser cannot keep your work over a reload. Save it before you leave.");
    }
    this.onChange(isCorrected);
  }

  /** Go on as that rater. What was rated before any name was given goes along. */
  sign(rater) {
    const moved = this.state.isNamed ? [] : this.ratings.filter((row) => row.rater === this.state.rater);
    const free = (row) => !this.rows.has(keyOf({ ...row, rater }));
    this.change({ take: moved.filter(free), put: moved.filter(free).map((row) => ({ ...row, rater })), rater, isNamed: true });
  }

  /** End the wait of the rows that were set aside. */
  settle(areTaken) { this.change({ put: areTaken ? this.aside.map(({ row }) => row) : [], aside: [] }); }

  /** Go back to what the results came with. */
  clear() {
    this.history.push({ before: { changes: this.state.changes, aside: this.state.aside }, steps: [] });
    Object.assign(this.state, { changes: {}, aside: [] });
    this.keep(true);
  }

  save(kind) {
    saveFile(`${kind}.tsv`, new Blob([formatRows(kind, this[kind].toSorted((a, b) => keyOf(a) < keyOf(b) ? -1 : 1))]));
    for (const change of Object.values(this.state.changes)) change.isSaved ||= change.kind === kind;
    this.keep(false);
  }

  /** Add a file's rows, all or none. None replaces a correction, or a rating of this rater's. Says what it did. */
  load(file, bytes) {
    const { kind, lines } = parseFile(bytes), found = new Map();
    for (const [line, cells] of lines) {
      try {
        for (const row of this.spelling.rows(kind, kind === "ratings" ? { ...cells, rater: cells.rater || file.replace(/\.\w+$/, "") } : cells)) {
          const other = found.get(keyOf(row));
          if (other && (other.rating !== row.rating || other.name !== row.name)) throw new Error("it contradicts an earlier line");
          found.set(keyOf(row), row);
        }
      } catch (error) {
        throw new Error(`line ${line}: ${error.message}.`);
      }
    }
    const rows = [...found.values()], fresh = rows.filter((row) => !agree(row, this.rows.get(keyOf(row))));
    const isOlder = (row) => agree(row, this.given.get(keyOf(row)));
    const waits = (row) => this.rows.has(keyOf(row)) && (kind === "corrections" || row.rater === this.state.rater || isOlder(row) || !lines[0][1].rater);
    const put = fresh.filter((row) => !waits(row)), replaced = put.filter((row) => this.rows.has(keyOf(row))).length;
    this.change({ put, aside: [...this.state.aside, ...fresh.filter(waits).map((row) => ({ row, from: file }))] });
    const by = kind === "ratings" && rows.length ? `, by ${[...new Set(rows.map(({ rater }) => rater))].join(", ")}` : "";
    return `${file}: ${put.length - replaced} new of ${rows.length} ${kind}${by}.${replaced ? ` They have changed ${replaced} since.` : ""}`;
  }
}

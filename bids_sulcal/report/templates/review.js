"use strict";
const ON_A_SHEET = 24, TILE = { width: 460, height: 300 };
/** Work on the next sheet waits so long, for this one to reach the screen. */
const SHOWN_WITHIN_MS = 100;

/** The sheets. An item is a scan's number, with a hemisphere and a sulcus unless it is all of them. */
class Review {
  place = 0;

  constructor(cohort) {
    Object.assign(this, { cohort, doubts: cohort.array(cohort.doubts), work: new Work(cohort, warn) });
    this.editor = new Editor(this.work, cohort.names, (steps) => this.change(steps));
    byId("name").replaceChildren(...[...new Set(cohort.keys.map(([name]) => name))].map((name) => new Option(spaced(name), name)));
    for (const id of ["mode", "name", "side", "scan"]) byId(id).onchange = () => this.go({ ...this.where, place: 0 });
    byId("scan").oninput = byId("scan").onfocus = ({ target }) =>
      byId("scans").replaceChildren(...cohort.scans.filter((scan) => scan.includes(target.value)).slice(0, 50).map((scan) => new Option(scan)));
    byId("back").onclick = () => this.turn(-1);
    byId("onward").onclick = () => this.turn(1);
    byId("undo").onclick = () => this.undo();
    for (const kind in COLUMNS) byId(`save-${kind}`).onclick = () => this.work.save(kind);
    byId("open").onclick = () => byId("load").click();
    byId("load").onchange = ({ target }) => this.load([...target.files]).then(() => target.value = "");
    byId("editor").onclose = () => this.move(this.place);
    addEventListener("keydown", (event) => this.press(event));
    addEventListener("hashchange", () => this.follow());
    addEventListener("storage", () => { this.work.read(); this.ahead = null; this.refresh(); });
    this.follow();
  }

  get where() { return { ...Object.fromEntries(["mode", "name", "side", "scan"].map((id) => [id, byId(id).value])), place: this.place }; }

  go(where) {
    const hash = `#${new URLSearchParams(where)}`;
    hash === location.hash ? this.follow() : location.hash = hash;
  }

  /** Show what the address says, so that Back and a reload keep the place. */
  follow() {
    const { scans, keys, order } = this.cohort, wanted = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
    const mode = byId("mode").value = !keys.length && wanted.mode !== "scan" ? "scans" : wanted.mode ?? "sulcus";
    byId("name").value = wanted.name ?? keys[0]?.[0];
    byId("side").value = wanted.side ?? "";
    byId("scan").value = wanted.scan || (scans[order[0]] ?? "");
    byId("name").hidden = byId("side").hidden = mode !== "sulcus";
    byId("scan").hidden = mode !== "scan";
    this.items = this.list(this.where);
    this.first = this.ahead = undefined;
    this.move(Number(wanted.place) || 0);
  }

  list({ mode, name, side, scan }) {
    const { scans, keys, order, sides } = this.cohort, number = scans.indexOf(scan);
    if (mode === "scans") return order.map((own) => ({ scan: own, hemi: "", name: "" }));
    const among = mode === "sulcus" ? order : number < 0 ? [] : [number];
    // BrainVISA's labels follow the sulci, so a scan's sheets do not show its folds twice.
    const items = keys.flatMap(([own, hemi], key) => (mode === "sulcus" ? own !== name || side && side !== hemi : setOf(own) === "brainvisa") ? []
      : among.filter((k) => sides[k].includes(hemi)).map((k) => ({ scan: k, hemi, name: own, doubt: this.doubts[key * scans.length + k] })));
    const wholes = mode === "scan" && number >= 0 ? ["", ...sides[number]].map((hemi) => ({ scan: number, hemi, name: "" })) : [];
    return [...wholes, ...items.sort((a, b) => b.doubt - a.doubt)];
  }

  /** Past the last sheet of a sulcus or a scan comes the first of the next. */
  turn(step) {
    const place = this.first + step * ON_A_SHEET, { mode, scan } = this.where, { scans, order } = this.cohort;
    if (place >= 0 && place < this.items.length) return this.move(place);
    const name = byId("name").options[byId("name").selectedIndex + step]?.value, other = scans[order[order.indexOf(scans.indexOf(scan)) + step]];
    if (mode === "sulcus" && name) this.go({ ...this.where, name, place: 0 });
    if (mode === "scan" && other) this.go({ ...this.where, scan: other, place: 0 });
  }

  move(place) {
    this.place = Math.max(0, Math.min(place, this.items.length - 1));
    const first = this.place - this.place % ON_A_SHEET;
    if (first !== this.first) this.first = first, this.show();
    this.tiles[this.place - first]?.focus();
    this.select(this.place);
  }

  select(place) {
    this.place = place;
    this.tiles.forEach((tile, k) => tile.tabIndex = (tile.ariaCurrent = String(k === place - this.first)) === "true" ? 0 : -1);
    history.replaceState(null, "", `#${new URLSearchParams(this.where)}`);
  }

  /** The pictures that an item needs; null for a hemisphere that has none. */
  picturesFor({ scan, hemi }) {
    const { scans, sides, pictured } = this.cohort;
    return Promise.all([...hemi || sides[scan]].map((own) => pictured[scan].includes(own) ? picturesOf(scans[scan], own) : null));
  }

  /** The tiles of the sheet that starts at `first`, and the promise that they are `drawn`. */
  prepare(first) {
    const items = this.items.slice(first, first + ON_A_SHEET), tiles = items.map((item, k) => this.tile(item, first + k)), { mode } = this.where;
    const drawn = Promise.all(items.map((item) => this.picturesFor(item))).then((found) => {
      const all = found.flat().filter(Boolean), usual = all.length && mode === "sulcus" && bestView(all, items[0].name);
      return Promise.all(tiles.map((tile, k) => this.draw(Object.assign(tile, { pictures: found[k], usual }))));
    });
    return { first, tiles, drawn };
  }

  /** The next sheet is drawn `ahead`, while this one is looked at. */
  async show() {
    const sheet = byId("sheet"), { tiles, drawn } = this.ahead?.first === this.first ? this.ahead : this.prepare(this.first);
    Object.assign(this, { tiles, ahead: null });
    delete sheet.dataset.ready;
    sheet.replaceChildren(...tiles.length ? tiles : ["There is no such scan."]);
    scrollTo(0, 0);
    byId("place").textContent = `${Math.min(this.first + 1, this.items.length)} to ${this.first + tiles.length} of ${this.items.length.toLocaleString("en")}`;
    this.refresh();
    await drawn;
    if (tiles !== this.tiles) return;
    sheet.dataset.ready = this.first;
    setTimeout(() => tiles === this.tiles && (this.ahead = this.prepare(this.first + ON_A_SHEET)), SHOWN_WITHIN_MS);
  }

  rowOf({ scan, hemi, name }) { return [this.cohort.scans[scan], hemi, name]; }

  tile(item, place) {
    const [scan, hemi, name] = this.rowOf(item), button = (text, onclick) => make("button", { onclick, tabIndex: -1, className: text }, text);
    const what = hemi ? `${SIDES[hemi].name} ${name ? spaced(name) : "hemisphere"}` : "whole scan";
    const note = make("input", { placeholder: "note", ariaLabel: `Note on ${scan}, ${what}`, tabIndex: -1, onchange: () => this.rate([item], undefined, note.value) });
    const links = [make("a", { href: `#mode=scan&scan=${encodeURIComponent(scan)}`, tabIndex: -1 }, scan), ` ${what} `];
    if (this.cohort.reports[item.scan]) links.push(make("a", { href: `../${encodeURIComponent(scan)}.html`, className: "note", tabIndex: -1 }, "report"));
    const tile = make(
      "figure", { item, className: "tile", ariaLabel: `${scan}, ${what}` }, make("figcaption", {}, ...links), make("div", { className: "canvases" }),
      make("p", { className: "note facts" }), make("div", { className: "buttons" },
        ...RATINGS.map((rating) => button(rating, () => this.rate([item], this.ratingOf(item)?.[3] === rating ? null : rating))),
        ...hemi ? [button("correct", () => this.correct(tile))] : [], note),
    );
    Object.assign(tile.dataset, { scan, hemi, name });
    tile.addEventListener("focusin", () => this.select(place));
    return tile;
  }

  async draw(tile) {
    const { item: { scan, hemi, name }, pictures } = tile, box = tile.querySelector(".canvases"), reasons = this.cohort.reasons[scan] ?? "";
    if (!pictures.every(Boolean)) return box.replaceChildren(make("p", { className: "note" }, "No pictures. Run the participant level without --no-report to draw them."));
    // A sulcus that is not where the others are is shown from its own side.
    const [own] = pictures, best = name && bestView([own], name);
    tile.view = !name ? "lateral" : tile.usual && areaIn(own, tile.usual, name) >= 0.4 * areaIn(own, best, name) ? tile.usual : best;
    const views = name ? [[own, tile.view]] : pictures.flatMap((side) => ["lateral", "medial", ...pictures.length > 1 ? [] : ["dorsolateral", "ventral"]].map((view) => [side, view]));
    const canvases = views.map(([side, view]) => make("canvas", {
      width: TILE.width * Math.min(devicePixelRatio, 2), height: TILE.height * Math.min(devicePixelRatio, 2), title: `${SIDES[side.hemi].name} ${view}; click to enlarge and correct`,
      onclick: () => this.editor.open(side, view, name),
    }));
    await Promise.all(views.map(([side, view], k) => paint(canvases[k], side, view, { corrections: this.work.correctionsOf(side.scan, side.hemi), name, near: Boolean(name) })));
    box.replaceChildren(...canvases);
    const row = own.sulci[numberOf(own, name)], pieces = row?.n_pieces > 1 ? ` in ${row.n_pieces} pieces` : "";
    const source = row?.sulcus_source === "found" ? `name_confidence ${row.name_confidence?.toFixed(2)}` : row?.sulcus_source;
    const facts = !name ? "" : row?.length ? `${row.length.toFixed(0)} mm${pieces}; ${source}${row.course_fit < 0.3 ? "; far from its usual place" : ""}.` : "Not found.";
    Object.assign(tile.querySelector(".facts"), { textContent: `${facts} ${name && reasons ? `The scan is flagged: ${reasons}` : reasons}`, title: reasons });
  }

  ratingOf(item) { return this.work.ratings.get(keyOf(this.rowOf(item))); }

  /** A `rating` of null takes it back; without one, a note counts as unsure. */
  rate(items, rating, note) {
    this.change(items.map((item) => {
      const was = this.ratingOf(item), now = rating === undefined ? was?.[3] ?? "unsure" : rating, about = this.rowOf(item);
      return ["ratings", keyOf(about), now && [...about, now, note ?? was?.[4] ?? "", this.cohort.results[item.scan]]];
    }));
  }

  change(steps) {
    this.work.change(steps, this.where);
    this.refresh(steps.some(([kind]) => kind === "corrections"));
  }

  undo() {
    const where = this.work.undo();
    if (byId("editor").open) this.editor.draw();
    else if (where) return this.go(where);
    this.refresh(true);
  }

  /** Bring the tiles' ratings, and if they are to be `redrawn` their pictures, up to the work. */
  refresh(redrawn = false) {
    if (redrawn) this.ahead = null;
    for (const tile of this.tiles) {
      const [, , , rating = "", note = "", results] = this.ratingOf(tile.item) ?? [];
      Object.assign(tile.dataset, { rating, stale: Boolean(results) && results !== this.cohort.results[tile.item.scan] });
      tile.querySelector("input").value = note;
      for (const own of RATINGS) tile.querySelector(`.${own}`).ariaPressed = String(own === rating);
      if (redrawn && tile.pictures) this.draw(tile);
    }
    byId("progress").textContent = `Rated: ${this.work.ratings.size}. Folds corrected: ${this.work.corrections.size}.`;
    byId("undo").disabled = !this.work.history.length;
  }

  correct({ pictures, view, item }) {
    if (pictures?.[0]) this.editor.open(pictures[0], view, item.name);
  }

  async load(files) {
    warn("");
    for (const file of files) {
      try {
        const bytes = new Uint8Array(await file.arrayBuffer());
        this.work.load(new TextDecoder(bytes[0] === 0xff ? "utf-16le" : "utf-8").decode(bytes));
      } catch (error) {
        warn(`${file.name} was not loaded: ${error.message}`);
      }
    }
    this.refresh(true);
  }

  press(event) {
    const { target, shiftKey } = event, key = event.key.length > 1 ? event.key : event.key.toLowerCase(), tile = this.tiles[this.place - this.first];
    if (target.matches(".tile input") && ["Enter", "Escape"].includes(key)) return tile.focus();
    if (target.matches("input:not([type=radio]), select") || event.altKey || (event.ctrlKey || event.metaKey) && key !== "z") return;
    if (byId("editor").open && key !== "z" || !tile || key === "Enter" && target !== tile) return;
    const across = this.tiles.filter(({ offsetTop }) => offsetTop === this.tiles[0].offsetTop).length;
    const rate = (rating) => () => { this.rate([tile.item], rating); this.move(this.place + 1); };
    const rest = () => { this.rate(this.tiles.map(({ item }) => item).filter((item) => !this.ratingOf(item)), "pass"); this.turn(1); };
    const action = {
      p: shiftKey ? rest : rate("pass"), u: rate("unsure"), f: rate("fail"), x: () => this.rate([tile.item], null), z: () => this.undo(),
      n: () => tile.querySelector("input").focus(), c: () => this.correct(tile), Enter: () => this.correct(tile),
      s: () => this.go({ ...this.where, mode: "scan", scan: tile.dataset.scan, place: 0 }),
      ArrowLeft: () => this.move(this.place - 1), ArrowRight: () => this.move(this.place + 1),
      ArrowUp: () => this.move(this.place - across), ArrowDown: () => this.move(this.place + across),
      "[": () => this.turn(-1), PageUp: () => this.turn(-1), "]": () => this.turn(1), PageDown: () => this.turn(1),
    }[key];
    if (action) event.preventDefault(), action();
  }
}

function warn(text) { Object.assign(byId("alert"), { textContent: text, hidden: !text }); }

let review;
readBundle("cohort").then((cohort) => review = new Review(cohort));

"use strict";
const ON_A_SHEET = 24, TILE = { width: 460, height: 300 };
/** Work on the next sheet waits so long, for this one to reach the screen. */
const SHOWN_WITHIN_MS = 100;

const CONTROLS = ["mode", "name", "side", "scan", "surface"];

/** The sheets. An item is a scan and its number, with a hemisphere and a sulcus unless it is all of them. */
class Review {
  /** Among the items; their count once the last has been rated, so that a further key rates nothing. */
  place = 0;

  async start(cohort) {
    Object.assign(this, { cohort, doubts: cohort.array(cohort.doubts), numbers: new Map(cohort.scans.map((scan, k) => [scan, k])) });
    this.work = await Work.open(cohort, (isCorrected) => this.refresh(isCorrected), warn);
    this.editor = new Editor(this.work, cohort.names, () => this.where);
    this.desk = new Desk(this.work);
    byId("name").replaceChildren(...[...new Set(cohort.keys.map(([name]) => name))].map((name) => new Option(spaced(name), name)));
    for (const id of ["mode", "name", "side"]) onChoice(byId(id), () => this.go({ ...this.where, place: 0 }));
    onChoice(byId("surface"), () => this.go(this.where));
    byId("scan").onchange = () => this.go({ ...this.where, place: 0 });
    byId("scan").oninput = byId("scan").onfocus = ({ target }) =>
      byId("scans").replaceChildren(...cohort.scans.filter((scan) => scan.includes(target.value)).slice(0, 50).map((scan) => new Option(scan)));
    byId("back").onclick = () => this.turn(-1);
    byId("onward").onclick = () => this.turn(1);
    byId("unrated").onclick = () => this.nextUnrated();
    byId("undo").onclick = () => this.undo();
    byId("editor").onclose = () => this.move(this.place);
    addEventListener("keydown", (event) => this.press(event));
    addEventListener("hashchange", () => this.follow());
    addEventListener("beforeunload", () => document.activeElement?.blur());  // keeps a note that is being typed
    this.follow();
  }

  get where() { return { ...Object.fromEntries(CONTROLS.map((id) => [id, byId(id).value])), place: this.place }; }

  go(where) {
    const hash = `#${new URLSearchParams(where)}`;
    hash === location.hash ? this.follow() : location.hash = hash;
  }

  /** Show what the address says, so that Back and a reload keep the place. */
  follow() {
    const { scans, keys, order } = this.cohort, wanted = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
    const mode = byId("mode").value = !keys.length && (wanted.mode ?? "sulcus") === "sulcus" ? "scans" : wanted.mode ?? "sulcus";
    byId("surface").value = wanted.surface || byId("surface").value;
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
    const item = (k, hemi = "", own = "") => ({ number: k, scan: scans[k], hemi, name: own });
    if (mode === "scans") return order.map((k) => item(k));
    if (mode === "disputed") return this.work.disputed.filter((row) => this.numbers.has(row.scan)).map((row) => item(this.numbers.get(row.scan), row.hemi, row.name));
    const among = mode === "sulcus" ? order : number < 0 ? [] : [number];
    // BrainVISA's labels follow the sulci, so a scan's sheets do not show its folds twice.
    const items = keys.flatMap(([own, hemi], key) => (mode === "sulcus" ? own !== name || side && side !== hemi : setOf(own) === "brainvisa") ? []
      : among.filter((k) => sides[k].includes(hemi)).map((k) => ({ ...item(k, hemi, own), doubt: this.doubts[key * scans.length + k] })));
    const wholes = mode === "scan" && number >= 0 ? ["", ...sides[number]].map((hemi) => item(number, hemi)) : [];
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
    this.select(this.place);
    this.tiles[this.place - first]?.focus();
  }

  /** From a tile that has just been rated. */
  advance() {
    if (this.place + 1 < this.items.length) return this.move(this.place + 1);
    this.select(this.items.length);
  }

  nextUnrated() {
    const places = [...this.items.keys()].filter((place) => !this.work.mine(this.items[place]));
    if (places.length) this.move(places.find((place) => place > this.place) ?? places[0]);
  }

  select(place) {
    this.place = place;
    this.tiles.forEach((tile, k) => tile.tabIndex = (tile.ariaCurrent = String(k === place - this.first)) === "true" ? 0 : -1);
    byId("ended").hidden = !place || place < this.items.length;
    history.replaceState(null, "", `#${new URLSearchParams(this.where)}`);
  }

  /** The pictures that an item needs; null for a hemisphere that has none. */
  picturesFor({ number, scan, hemi }) {
    const { sides, pictured } = this.cohort;
    return Promise.all([...hemi || sides[number]].map((own) => pictured[number].includes(own) ? picturesOf(scan, own) : null));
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
    sheet.replaceChildren(...tiles.length ? tiles : [this.where.mode === "disputed" ? "No two raters disagree." : "There is no such scan."]);
    scrollTo(0, 0);
    byId("place").textContent = `${Math.min(this.first + 1, this.items.length)} to ${this.first + tiles.length} of ${this.items.length.toLocaleString("en")}`;
    this.refresh();
    await drawn;
    if (tiles !== this.tiles) return;
    this.refresh();
    sheet.dataset.ready = this.first;
    setTimeout(() => tiles === this.tiles && (this.ahead = this.prepare(this.first + ON_A_SHEET)), SHOWN_WITHIN_MS);
  }

  tile(item, place) {
    const { scan, hemi, name } = item, button = (text, onclick) => make("button", { onclick, tabIndex: -1, className: text }, text);
    const what = hemi ? `${SIDES[hemi].name} ${name ? spaced(name) : "hemisphere"}` : "whole scan";
    const note = make("input", { placeholder: "note", ariaLabel: `Note on ${scan}, ${what}`, tabIndex: -1, onchange: () => this.rate([tile], undefined, note.value) });
    const links = [make("a", { href: `#mode=scan&scan=${encodeURIComponent(scan)}`, tabIndex: -1 }, scan), ` ${what} `];
    if (this.cohort.reports[item.number]) links.push(make("a", { href: `../${encodeURIComponent(scan)}.html`, className: "note", tabIndex: -1 }, "report"));
    const tile = make(
      "figure", { item, className: "tile", ariaLabel: `${scan}, ${what}` }, make("figcaption", {}, ...links), make("div", { className: "canvases" }),
      make("p", { className: "note facts" }), make("p", { className: "note others" }), make("div", { className: "buttons" },
        ...RATINGS.map((rating) => button(rating, () => this.rate([tile], rating))), button("clear", () => this.rate([tile], null)),
        ...hemi ? [button("correct", () => this.correct(tile))] : [], note),
    );
    Object.assign(tile.dataset, { scan, hemi, name });
    tile.addEventListener("focusin", () => this.select(place));
    return tile;
  }

  async draw(tile) {
    const { item: { number, scan, hemi, name }, pictures } = tile, box = tile.querySelector(".canvases"), reasons = this.cohort.reasons[number] ?? "";
    if (!pictures.every(Boolean)) return box.replaceChildren(make("p", { className: "note" }, "No pictures. Run the participant level without --no-report to draw them."));
    // A sulcus that is not where the others are is shown from its own side.
    const [own] = pictures, best = name && bestView([own], name);
    tile.view = !name ? "lateral" : tile.usual && areaIn(own, tile.usual, name) >= 0.4 * areaIn(own, best, name) ? tile.usual : best;
    const whole = (side) => ["lateral", "medial", ...pictures.length > 1 ? [] : ["dorsolateral", "ventral"]].map((view) => [side, view]);
    const views = (name ? [[own, tile.view]] : pictures.flatMap(whole)).map(([side, view]) => [side, onSurface(side, view, this.where.surface)]);
    const canvases = views.map(([side, view]) => make("canvas", {
      width: TILE.width * Math.min(devicePixelRatio, 2), height: TILE.height * Math.min(devicePixelRatio, 2), title: `${SIDES[side.hemi].name} ${view}; click to enlarge and correct`,
      onclick: () => this.editor.open(side, view, name),
    }));
    await Promise.all(views.map(([side, view], k) => paint(canvases[k], side, view, { corrections: this.work.correctionsOf(side.scan, side.hemi), name, near: Boolean(name), lettered: Boolean(name) })));
    box.replaceChildren(...canvases);
    tile.dataset.unmeasured = this.work.unmeasured(scan, hemi).some((row) => !name || row.name === name || hasFold(own, name, foldOf(own, row)));
    const row = own.sulci[numberOf(own, name)], pieces = row?.n_pieces > 1 ? ` in ${row.n_pieces} pieces` : "";
    const source = row?.sulcus_source === "found" ? `name_confidence ${row.name_confidence?.toFixed(2)}` : row?.sulcus_source;
    const facts = !name ? "" : row?.length ? `${row.length.toFixed(0)} mm${pieces}; ${source}${row.course_fit < 0.3 ? "; far from its usual place" : ""}.` : "Not found.";
    Object.assign(tile.querySelector(".facts"), { textContent: `${facts} ${name && reasons ? `The scan is flagged: ${reasons}` : reasons}`, title: reasons });
  }

  /** A digest of what a tile shows, so that a rating is doubted only when that changes. */
  resultsOf({ item: { number, hemi, name }, pictures }) {
    const own = pictures?.[0];
    if (name) return own?.sulci[numberOf(own, name)]?.results;
    return this.cohort.sideResults[number]?.[hemi] ?? this.cohort.results[number];
  }

  /** A `rating` of null takes it back; without one, a note counts as unsure. */
  rate(tiles, rating, note) {
    const { work, where } = this;
    if (rating === null) return work.change({ take: tiles.flatMap(({ item }) => work.mine(item) ?? []), where });
    const put = tiles.map((tile) => {
      const { number, scan, hemi, name } = tile.item, was = work.mine(tile.item), results = this.resultsOf(tile) ?? this.cohort.results[number];
      return { scan, hemi, name, rating: rating ?? was?.rating ?? "unsure", note: (note ?? was?.note ?? "").trim(), results, rater: work.state.rater };
    }).filter((row) => JSON.stringify(row) !== JSON.stringify(work.mine(row)) && (rating || row.note || work.mine(row)));
    if (put.length) work.change({ put, where });
  }

  /** Only what is on the screen can be passed. */
  passRest() {
    if (!("ready" in byId("sheet").dataset)) return;
    this.rate(this.tiles.filter(({ item }) => !this.work.mine(item)), "pass");
    this.turn(1);
  }

  undo() {
    const where = this.work.undo();
    if (byId("editor").open) this.editor.draw();
    else if (where) this.go(where);
  }

  /** Bring the page up to the work; and its pictures too, if a fold `isCorrected`. */
  refresh(isCorrected = false) {
    const { work } = this;
    if (isCorrected) this.ahead = null;
    for (const tile of this.tiles) {
      const mine = work.mine(tile.item), { rating = "", note = "" } = mine ?? {}, now = this.resultsOf(tile), rows = work.ratingsOf(tile.item);
      const isStale = ({ results }) => Boolean(results && now) && ![now, this.cohort.results[tile.item.number]].includes(results);
      Object.assign(tile.dataset, { rating, stale: mine ? isStale(mine) : rows.some(isStale) });
      const input = tile.querySelector("input"), given = mine && work.given.get(keyOf(mine));
      if (input !== document.activeElement) input.value = note;
      for (const own of RATINGS) tile.querySelector(`.${own}`).ariaPressed = String(own === rating);
      tile.querySelector(".others").replaceChildren(...rows.filter((row) => row !== mine).map((row) => make(
        "span", { className: row.rating }, `${row.rater}: ${row.rating}${row.note && ` (${row.note})`}`,
        make("button", { title: "Remove this rating", tabIndex: -1, onclick: () => work.change({ take: [row], where: this.where }) }, "×"),
      )), given && given.rating !== rating ? `The results still have your ${given.rating}.` : "");
      if (isCorrected && tile.pictures) this.draw(tile);
    }
    const rated = this.items.filter((item) => work.mine(item)).length, count = (n) => n.toLocaleString("en");
    byId("progress").textContent = `You have rated ${count(rated)} of ${count(this.items.length)} here.`;
    byId("unrated").disabled = rated === this.items.length;
    this.desk.refresh();
  }

  correct({ pictures, view, item }) {
    if (pictures?.[0]) this.editor.open(pictures[0], onSurface(pictures[0], view, this.where.surface), item.name);
  }

  press(event) {
    const { target, shiftKey } = event, key = event.key.length > 1 ? event.key : event.key.toLowerCase(), tile = this.tiles?.[this.place - this.first];
    if (target.matches("input") && ["Enter", "Escape"].includes(key) && !byId("editor").open) return (target.closest(".tile") ?? tile)?.focus();
    if (target.matches("input:not([type=radio])") || isChoosing(event) || event.altKey || (event.ctrlKey || event.metaKey) && key !== "z") return;
    if (byId("editor").open && key !== "z" || !this.tiles || key === "Enter" && target !== tile) return;
    const across = this.tiles.filter(({ offsetTop }) => offsetTop === this.tiles[0].offsetTop).length;
    // A key that is held down would rate what nobody has seen.
    const once = (action) => () => tile && !event.repeat && action(), rate = (rating) => once(() => { this.rate([tile], rating); this.advance(); });
    const action = {
      p: shiftKey ? once(() => this.passRest()) : rate("pass"), u: rate("unsure"), f: rate("fail"), x: once(() => this.rate([tile], null)), z: () => this.undo(),
      n: once(() => tile.querySelector("input").focus()), c: once(() => this.correct(tile)), Enter: once(() => this.correct(tile)), j: () => this.nextUnrated(),
      s: once(() => this.go({ ...this.where, mode: "scan", scan: tile.item.scan, place: 0 })),
      v: () => this.go({ ...this.where, surface: this.where.surface === "pial" ? "inflated" : "pial" }),
      ArrowLeft: () => this.move(this.place - 1), ArrowRight: () => this.move(this.place + 1),
      ArrowUp: () => this.move(this.place - across), ArrowDown: () => this.move(this.place + across),
      "[": () => this.turn(-1), PageUp: () => this.turn(-1), "]": () => this.turn(1), PageDown: () => this.turn(1),
    }[key];
    if (action) event.preventDefault(), action();
  }
}

const review = new Review();
readBundle("cohort").then((cohort) => review.start(cohort));

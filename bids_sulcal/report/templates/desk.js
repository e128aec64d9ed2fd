"use strict";
const warn = (text) => Object.assign(byId("alert"), { textContent: text, hidden: !text });
const several = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const MOST_LISTED = 8;

/** The controls of the work as a whole: its rater, its files, and what waits for a choice. */
class Desk {
  constructor(work) {
    this.work = work;
    byId("rater").onchange = ({ target }) => target.value.trim() ? work.sign(target.value.trim().replace(/\s+/g, " ")) : this.refresh();
    for (const kind in COLUMNS) byId(`save-${kind}`).onclick = () => work.save(kind);
    byId("open").onclick = () => byId("load").click();
    byId("load").onchange = ({ target }) => this.load([...target.files]).then(() => target.value = "");
    byId("take").onclick = () => work.settle(true);
    byId("drop").onclick = () => work.settle(false);
    byId("clear").onclick = () => confirm("Forget all that this browser keeps of this study? Saved files, and what the results were given, stay.") && work.clear();
  }

  async load(files) {
    const told = [], faults = [];
    for (const file of files) {
      try {
        told.push(this.work.load(file.name, new Uint8Array(await file.arrayBuffer())));
      } catch (error) {
        faults.push(`${file.name} was not loaded: ${error.message}`);
      }
    }
    Object.assign(byId("loaded"), { textContent: told.join(" "), hidden: !told.length });
    warn(faults.join(" "));
  }

  refresh() {
    const { work } = this, { aside, disputed, state } = work;
    Object.assign(byId("rater"), { value: state.isNamed ? state.rater : "", placeholder: state.rater });
    byId("raters").replaceChildren(...work.raters.map((rater) => new Option(rater)));
    byId("totals").textContent = `In all: ${several(work.ratings.length, "rating")}, ${several(work.corrections.length, "correction")}.`;
    Object.assign(byId("disputed"), { textContent: `Raters disagree on ${disputed.length}.`, hidden: !disputed.length });
    const unsaved = Object.keys(COLUMNS).filter((kind) => byId(`save-${kind}`).classList.toggle("due", work.unsaved(kind) > 0));
    byId("unsaved").textContent = unsaved.length ? `Not saved: ${unsaved.map((kind) => several(work.unsaved(kind), kind.slice(0, -1))).join(", ")}.` : "";
    byId("undo").disabled = !work.history.length;
    byId("clear").disabled = !Object.keys(state.changes).length && !state.aside.length;

    const verdict = (row) => !row ? "nothing" : "vertex" in row ? spaced(row.name) : row.rating + (row.note && ` (${row.note})`);
    const about = (row) => [row.scan, SIDES[row.hemi]?.name, "vertex" in row ? `vertex ${row.vertex}` : `${spaced(row.name)} by ${row.rater}`].filter(Boolean).join(" ");
    const lines = aside.slice(0, MOST_LISTED).map(({ row, from }) => `${about(row)}: ${verdict(work.rows.get(keyOf(row)))} now, and ${verdict(row)} in ${from}.`);
    byId("aside").hidden = !aside.length;
    byId("aside").querySelector("ul").replaceChildren(...[...lines, ...aside.length > MOST_LISTED ? [`And ${aside.length - MOST_LISTED} more.`] : []].map((line) => make("li", {}, line)));
  }
}

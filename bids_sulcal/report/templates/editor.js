"use strict";
/** The dialog in which a fold is clicked and given a name. */
class Editor {
  constructor(work, names, where) {
    Object.assign(this, { work, names, where, dialog: byId("editor"), canvas: Object.assign(byId("large"), { width: 1080, height: 720 }) });
    onChoice(byId("other"), (name) => name && this.rename(name), { byArrows: false });
    byId("restore").onclick = () => this.rename(null);
    byId("close").onclick = () => this.dialog.close();
    byId("fold").onchange = ({ target }) => this.choose(Number(target.value), true);
    byId("sides").onchange = () => this.draw();
    const foldAt = ({ offsetX, offsetY }) => this.foldAt(...[offsetX, offsetY].map((offset) => offset * this.canvas.width / this.canvas.clientWidth));
    this.canvas.onclick = (event) => this.choose(foldAt(event));
    this.canvas.onmousemove = (event) => this.canvas.style.cursor = foldAt(event) ? "pointer" : "";
    this.dialog.onkeydown = ({ key, target }) => void ( target === byId("other") || byId("likely").children[key - 1]?.click());
  }

  foldAt = () => 0;

  open(pictures, view, name) {
    Object.assign(this, { pictures, name, set: setShown(pictures, name) ?? "sulci" });
    byId("other").replaceChildren(new Option("", ""), ...this.names.filter((own) => setOf(own) === this.set).map((own) => new Option(spaced(own), own)));
    byId("editing").textContent = `${pictures.scan}, ${SIDES[pictures.hemi].name}`;
    byId("sides").replaceChildren(...Object.keys(pictures.views).map((value) =>
      make("label", {}, make("input", { type: "radio", name: "view", value, checked: value === view }), value)));
    const folds = Object.keys(pictures.folds).map((fold) => [fold, spaced(this.likely(fold)[0]?.[0] ?? "none")]);
    folds.sort((a, b) => (b[1] === spaced(name)) - (a[1] === spaced(name)) || a[1].localeCompare(b[1]));
    byId("fold").replaceChildren(new Option("", 0), ...folds.map(([fold, own]) => new Option(`${own} (fold ${fold})`, fold)));
    this.dialog.showModal();
    this.canvas.focus();
    this.choose(0);
  }

  get corrections() { return this.work.correctionsOf(this.pictures.scan, this.pictures.hemi).filter((row) => setOf(row.name) === this.set); }

  likely(fold) { return (this.pictures.folds[fold]?.names ?? []).filter(([name]) => setOf(name) === this.set); }

  /** With `turn`, go to the view that shows most of the fold. */
  async choose(fold, turn = false) {
    const { pictures } = this;
    byId("fold").value = this.fold = fold;
    if (turn && fold) {
      const areas = await Promise.all(Object.values(pictures.views).map(async (view) => (await decoded(view)).codes.filter((code) => pictures.combinations[code][0] === fold).length));
      byId("sides").querySelectorAll("input")[areas.indexOf(Math.max(...areas))].checked = true;
    }
    await this.draw();
  }

  async draw() {
    const { pictures, fold, corrections } = this, given = corrections.find((row) => foldOf(pictures, row) === fold)?.name;
    byId("naming").hidden = !fold;
    byId("restore").hidden = !given;
    byId("other").value = given ?? "";
    byId("likely").replaceChildren(...this.likely(fold).map(([name, probability]) =>
      make("button", { onclick: () => this.rename(name), ariaPressed: String(name === given) }, `${spaced(name)} ${Math.round(100 * probability)}%`)));
    this.foldAt = await paint(this.canvas, pictures, chosen("view"), { corrections, name: this.name, folds: true, chosen: fold, lettered: true });
    this.canvas.dataset.fold = fold;
  }

  /** Give the chosen fold that name; null takes its correction back. */
  rename(name) {
    const { scan, hemi, mesh, folds } = this.pictures, row = { scan, hemi, vertex: folds[this.fold].vertex, name: name ?? `${this.set}.none`, mesh };
    this.work.change({ [name ? "put" : "take"]: [row], where: this.where() });
    this.choose(0);
    this.canvas.focus();
  }
}

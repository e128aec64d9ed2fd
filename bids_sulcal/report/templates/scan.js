"use strict";
function describe(mesh, k) {
  const width = mesh.width && `width ${(mesh.width[k] / 100).toFixed(2)} mm (${data.sources[mesh.source[k]]})`;
  const lgi = mesh.lgi?.[k] && `lGI ${(mesh.lgi[k] / 100).toFixed(2)}`;
  const sulci = Object.entries(data.sulci).map(([layer, names]) => spaced(names[mesh[`sulcus ${layer}`]?.[k]] ?? ""));
  return [`vertex ${mesh.vertex[k]}`, `depth ${(mesh.depth[k] / 10).toFixed(1)} mm`, width, lgi, ...sulci].filter(Boolean).join(" · ");
}

/** The 3D view under a line that says what it shows, and the layer's colour bar or `keys`. */
function captioned(viewer, words, { colours, ticks, keys }) {
  const size = Math.round(viewer.width / 70), canvas = make("canvas", { width: viewer.width, height: viewer.height }), pen = canvas.getContext("2d");
  pen.drawImage(viewer, 0, 0);
  pen.font = `${size}px Helvetica, Arial, sans-serif`;
  pen.fillText(words, size, 1.5 * size);
  const top = viewer.height - 3 * size, bar = pen.createLinearGradient(2 * size, 0, 14 * size, 0);
  const swatch = (style, ...box) => { pen.fillStyle = style; pen.fillRect(...box); pen.fillStyle = "#000"; };
  keys.forEach(([name, colour], k) => {
    swatch(colour, 2 * size, top - 1.5 * size * (k + 1), size, size);
    pen.fillText(name, 3.4 * size, top - size * (1.5 * k + 0.65));
  });
  if (!colours.length) return canvas;
  colours.forEach((colour, k) => bar.addColorStop(k / (colours.length - 1), colour));
  swatch(bar, 2 * size, top, 12 * size, size);
  pen.textAlign = "center";
  ticks.forEach((tick, k) => pen.fillText(tick, size * (2 + 12 * k / (ticks.length - 1)), top + 2.2 * size));
  return canvas;
}

byId("cohort").search = new URLSearchParams({ ...addressed(), scan: data.scan });
document.querySelector("[rel=next]").search = location.search;
readCohort("").then((cohort) => {
  const number = cohort?.scans.indexOf(data.scan) ?? -1, reasons = cohort?.reasons[number];
  byId("norms").hidden = !Number.isFinite(cohort?.normed?.[number]);
  byId("flagged").hidden = !reasons;
  byId("flagged").lastChild.textContent = reasons ?? "";
  if (reasons) byId("sound")?.remove();
});

drawLater(byId("viewer"), async () => {
  const viewer = byId("viewer"), meshes = {};
  for (const hemi in data.meshes) meshes[hemi] = await readMesh(hemi);
  const table = new Turntable(viewer, (k) => {
    if (k >= 0) byId("readout").textContent = describe(table.mesh, k);
  });
  const draw = () => {
    const mesh = meshes[chosen("hemi")], layer = mesh.palettes[chosen("layer")] ? chosen("layer") : "depth";
    for (const key of document.querySelectorAll("[data-layer]")) key.hidden = key.dataset.layer !== layer;
    table.show(mesh, chosen("surface"), layer, chosen("hemi") === "L" ? 0 : Math.PI);
  };
  draw();
  for (const input of document.querySelectorAll("[name=hemi], [name=layer], [name=surface]")) input.onchange = draw;
  byId("reset").onclick = () => table.reset();
  byId("save").onclick = () => {
    const words = [data.scan, SIDES[chosen("hemi")].name, table.surface, data.layers[table.layer].title];
    captioned(viewer, words.join(", "), data.layers[table.layer]).toBlob((content) => saveFile(`${fileName(...words.slice(0, 3), table.layer)}.png`, content));
  };
  for (const link of document.querySelectorAll("#table [data-name]")) link.onclick = () => {
    const { hemi, name, of: layer } = link.dataset;
    for (const [group, value] of [["hemi", hemi], ["layer", layer], ["surface", "inflated"]]) document.querySelector(`[name=${group}][value=${value}]`).checked = true;
    draw();
    table.face(Number(Object.keys(data.sulci[layer]).find((number) => data.sulci[layer][number] === name)));
    byId("readout").textContent = `${SIDES[hemi].name} ${spaced(name)}`;
    if ([...byId("sulcus")?.options ?? []].some(({ value }) => value === name)) byId("sulcus").value = name, byId("sulcus").onchange?.();
  };
  viewer.dataset.ready = true;
});

drawLater(byId("profiles"), async () => {
  const profiles = JSON.parse(new TextDecoder().decode(await unpack("profile-values")));
  const draw = () => {
    const name = byId("sulcus").value, sides = Object.entries(profiles[name]), titled = (map) => withUnit(map, data.units[map]);
    const marks = name !== "central" ? [] : sides.flatMap(([hemi]) => data.landmarks[hemi].map(
      (x, k) => ({ x, colour: SIDES[hemi].colour, dash: k ? "2 3" : "7 4", name: k ? "depth minimum" : "hand knob" })));
    byId("along").replaceChildren(...["depth", "width", "offset"].map((map) => linePlot(
      `${data.scan}, along ${spaced(name)}`, ALONG_AXIS, titled(map), sides.map(([hemi, { along }]) => ({ x: stations(along[map]), y: along[map], ...SIDES[hemi] })), marks)));
    const banks = sides.flatMap(([hemi, { across }]) => Object.entries(across).map(
      ([path, maps], k) => ({ maps, name: `${hemi} ${path}`, colour: SIDES[hemi].colour, dash: k ? "2 3" : "none" })));
    byId("across").replaceChildren(...[...new Set(banks.flatMap((bank) => Object.keys(bank.maps)))].map((map) => linePlot(
      `${data.scan}, across ${spaced(name)}`, ACROSS_AXIS, titled(map), banks.filter(({ maps }) => maps[map]).map((bank) => ({ ...bank, x: fractions(bank.maps[map]), y: bank.maps[map] })))));
  };
  byId("sulcus").onchange = draw;
  draw();
});
keepPlace();

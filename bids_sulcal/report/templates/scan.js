"use strict";
function describe(mesh, k) {
  const width = mesh.width && `width ${(mesh.width[k] / 100).toFixed(2)} mm (${data.sources[mesh.source[k]]})`;
  const sulcus = mesh.sulcus?.[k] && spaced(data.sulci[mesh.sulcus[k]]);
  return [`vertex ${mesh.vertex[k]}`, `depth ${(mesh.depth[k] / 10).toFixed(1)} mm`, width, sulcus].filter(Boolean).join(" · ");
}

whenNear(byId("viewer"), async () => {
  const viewer = byId("viewer"), meshes = {};
  for (const hemi in data.meshes) meshes[hemi] = await readMesh(hemi);
  const table = new Turntable(viewer, (k) => {
    if (k >= 0) byId("readout").textContent = describe(table.mesh, k);
  });
  const draw = () => {
    const mesh = meshes[chosen("hemi")], layer = mesh.palettes[chosen("layer")] ? chosen("layer") : "depth";
    for (const key of document.querySelectorAll("[data-layer]")) key.hidden = key.dataset.layer !== layer;
    if (mesh !== table.mesh) table.azimuth = chosen("hemi") === "L" ? 0 : Math.PI;
    table.show(mesh, chosen("surface"), layer);
  };
  draw();
  for (const input of document.querySelectorAll("[name=hemi], [name=layer], [name=surface]")) input.onchange = draw;
  byId("save").onclick = ({ target }) => { target.href = viewer.toDataURL(); };
  viewer.dataset.ready = true;
});

whenNear(byId("profiles"), async () => {
  const profiles = JSON.parse(new TextDecoder().decode(await unpack("profile-values")));
  const draw = () => {
    const name = byId("sulcus").value, sides = Object.entries(profiles[name]), titled = (map) => withUnit(map, data.units[map]);
    const marks = name !== "central" ? [] : sides.flatMap(([hemi]) => data.landmarks[hemi].map(
      (x, k) => ({ x, colour: SIDES[hemi].colour, dash: k ? "2 3" : "7 4" })));
    byId("along").replaceChildren(...["depth", "width", "offset"].map((map) => linePlot(
      ALONG_AXIS, titled(map), sides.map(([hemi, { along }]) => ({ x: stations(along[map]), y: along[map], ...SIDES[hemi] })), marks)));
    const banks = sides.flatMap(([hemi, { across }]) => Object.entries(across).map(
      ([path, maps], k) => ({ maps, name: `${hemi} ${path}`, colour: SIDES[hemi].colour, dash: k ? "2 3" : "none" })));
    byId("across").replaceChildren(...[...new Set(banks.flatMap((bank) => Object.keys(bank.maps)))].map((map) => linePlot(
      ACROSS_AXIS, titled(map), banks.filter(({ maps }) => maps[map]).map((bank) => ({ ...bank, x: fractions(bank.maps[map]), y: bank.maps[map] })))));
  };
  byId("sulcus").onchange = draw;
  draw();
});

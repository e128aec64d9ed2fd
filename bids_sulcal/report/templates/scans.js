"use strict";
/** The table of scans, which any column sorts. */
drawLater(byId("scans"), () => {
  const size = (z) => z === null ? -1 : Math.abs(z), order = byId("order"), signed = (z) => z?.toFixed(1) ?? "n/a";
  const link = (href, text) => make("a", { href }, text), page = (scan) => encodeURIComponent(data.scans[scan]);
  // Each column's title, what it sorts by, and what it shows.
  const columns = [
    ["Scan", (k) => k, (k) => data.reports[k] ? link(`${page(k)}.html`, data.scans[k]) : data.scans[k]],
    ["Largest z", (k) => size(data.largest[k]), (k) => signed(data.largest[k])],
    ...data.normed ? [["By the norms", (k) => size(data.normed[k]), (k) => data.normed[k] === null ? "n/a" : link(`group/norms/${page(k)}.html`, signed(data.normed[k]))]] : [],
    ["Flagged", (k) => data.flagged[k], (k) => data.flagged[k] ? "yes" : ""],
    ["Left out", (k) => data.leftOut[k]?.length ?? 0, (k) => data.leftOut[k] ?? ""],
    ["Sulci", (k) => k, (k) => link(`group/review.html#mode=scan&scan=${page(k)}`, "review")],
  ];
  let most = 100;
  const draw = () => {
    const place = Math.abs(order.value) - 1, sign = Math.sign(order.value), by = columns[place][1], text = byId("find-scan").value.trim();
    const rows = [...data.scans.keys()].filter((k) => data.scans[k].includes(text)).sort((a, b) => sign * (by(a) - by(b)));
    headers.forEach((header, k) => header.ariaSort = k !== place ? "none" : sign > 0 ? "ascending" : "descending");
    byId("scans").querySelector("tbody").replaceChildren(...rows.slice(0, most).map((k) => make("tr", {}, ...columns.map(([, , cell]) => make("td", {}, cell(k))))));
    byId("listed").textContent = rows.length > most ? `These are ${most} of ${rows.length.toLocaleString("en")}.` : "";
    byId("more-scans").hidden = rows.length <= most;
  };
  const headers = columns.map(([title], k) => make("th", {}, make("button", {
    onclick: () => { order.value = Math.abs(order.value) === k + 1 ? -order.value : k ? -k - 1 : 1; draw(); },
  }, title)));
  byId("scans").querySelector("thead tr").replaceChildren(...headers);
  byId("more-scans").onclick = () => { most += 1000; draw(); };
  order.onchange = byId("find-scan").oninput = draw;
  draw();
});

"use strict";
/** The address of a scan's report, with the order of the list for its links to keep. */
const reportOf = (scan) => `${encodeURIComponent(scan)}.html?${new URLSearchParams({ order: byId("order").value, find: byId("find-scan").value })}`;

/** The table of scans, which any column sorts. */
drawLater(byId("scans"), () => {
  const order = byId("order"), most = byId("most-scans"), find = byId("find-scan"), wanted = addressed(), signed = (z) => z?.toFixed(1) ?? "n/a";
  const link = (href, text) => make("a", { href }, text), page = (scan) => encodeURIComponent(data.scans[scan]);
  // Each column's title, its number among the `SORT_KEYS`, and what it shows.
  const columns = [
    ["Scan", 1, (k) => data.reports[k] ? link(reportOf(data.scans[k]), data.scans[k]) : data.scans[k]],
    ["Largest z", 2, (k) => signed(data.largest[k])],
    ...data.normed ? [["By the norms", 3, (k) => data.normed[k] === null ? "n/a" : link(`group/norms/${page(k)}.html`, signed(data.normed[k]))]] : [],
    ["Flagged", 4, (k) => data.flagged[k] ? "yes" : ""],
    ["Left out", 5, (k) => data.leftOut[k] ?? ""],
    ["Sulci", 0, (k) => link(`group/review.html#mode=scan&scan=${page(k)}`, "review")],
  ];
  const listed = () => sortedScans(data, { order: order.value, find: find.value }), body = byId("scans").querySelector("tbody");
  const draw = () => {
    const rows = listed(), count = Number(most.value);
    headers.forEach((header, k) => header.ariaSort = columns[k][1] !== Math.abs(order.value) ? "none" : order.value > 0 ? "ascending" : "descending");
    body.replaceChildren(...rows.slice(0, count).map((k) => make("tr", {}, ...columns.map(([, , cell]) => make("td", {}, cell(k))))));
    byId("listed").textContent = rows.length > count ? `These are ${count} of ${rows.length.toLocaleString("en")}.` : "";
    byId("more-scans").hidden = rows.length <= count;
  };
  const headers = columns.map(([title, key]) => make("th", {}, !key ? title : make("button", {
    onclick: () => { order.value = Math.abs(order.value) === key ? -order.value : key > 1 ? -key : key; draw(); },
  }, title)));
  byId("scans").querySelector("thead tr").replaceChildren(...headers);
  byId("more-scans").onclick = () => { most.value = Number(most.value) + 1000; draw(); };
  order.onchange = most.onchange = find.oninput = draw;

  // A report's link to the cohort leads back to its own row.
  order.value = wanted.order ?? order.value;
  find.value = wanted.find ?? find.value;
  const place = wanted.scan ? listed().indexOf(data.scans.indexOf(wanted.scan)) : -1;
  most.value = Math.max(most.value, place + 20);
  draw();
  body.children[place]?.classList.add("found");
  drawLater(body.children[place], () => isRevisited() || body.children[place].scrollIntoView({ block: "center" }));
});

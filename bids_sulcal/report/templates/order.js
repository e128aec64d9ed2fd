"use strict";
// The order of a cohort's scans, which every page takes from its address and passes on.
const magnitude = (z) => z === null ? -1 : Math.abs(z);
/** What each column of the list of scans sorts by. An order is a column's number from 1, negative to descend. */
const SORT_KEYS = [
  (_, k) => k, (cohort, k) => magnitude(cohort.largest[k]), (cohort, k) => magnitude(cohort.normed?.[k] ?? null),
  (cohort, k) => cohort.flagged[k], (cohort, k) => cohort.leftOut[k]?.length ?? 0,
];

/** The numbers of the scans whose names hold `find`, in that `order`. */
function sortedScans(cohort, { order = 1, find = "" }) {
  const by = SORT_KEYS[Math.abs(order) - 1] ?? SORT_KEYS[0], text = find.trim().toLowerCase();
  return [...cohort.scans.keys()].filter((k) => cohort.scans[k].toLowerCase().includes(text)).sort((a, b) => Math.sign(order) * (by(cohort, a) - by(cohort, b)));
}

const addressed = () => Object.fromEntries(new URLSearchParams(location.search));

/** What the last group run said of every scan; null if it has not run, or this page has been moved. */
function readCohort(root) {
  return new Promise((resolve) => {
    window.receiveCohort = resolve;
    document.head.append(make("script", { src: `${root}review/cohort.js`, onload: () => resolve(null), onerror: () => resolve(null) }));
  });
}

"""The columns that the group level adds, declared once."""

from ..measures.declaration import REGION_COLUMNS, Entry
from ..measures.profiles import ACROSS_COLUMNS
from .catalogue import SCAN_COLUMNS

#: In place of a hemisphere, for the mean of both.
MEAN = "mean"
KEY_COLUMNS = {
    "name": REGION_COLUMNS["name"],
    "hemi": Entry(
        "Hemisphere; n/a for an asymmetry.",
        levels={**(REGION_COLUMNS["hemi"].levels or {}), MEAN: "the mean of both"},
    ),
    "path": ACROSS_COLUMNS["path"],
    "position": Entry("The station along the sulcus, or the step from crown to fundus."),
    "measure": Entry("The column of the scans' tables."),
}
_INTERVAL = {
    "ci_low": Entry("Lower end of its 95% confidence interval."),
    "ci_high": Entry("Upper end."),
}
_P = {"p": Entry("Two-sided p-value.")}
_FDR = {"p_fdr": Entry("Benjamini-Hochberg adjusted p, over the file's rows of the same term.")}
_PEOPLE = {"n": Entry("Number of people.")}

SUMMARY_COLUMNS = {
    "mean": Entry("Mean over people; a person's scans are averaged first."),
    **_INTERVAL,
    "sd": Entry("Standard deviation over people."),
    **_PEOPLE,
}
CORRELATION_COLUMNS = {
    "other": Entry("The second map."),
    "r": Entry("Pearson's correlation of the two over people."),
    **_P,
    "p_fdr": Entry("Benjamini-Hochberg adjusted p, over the rows of the same two maps."),
    **_PEOPLE,
}
STATS_COLUMNS = {
    "term": Entry(
        "What is tested. `sex[M]` is that group less the reference; `site[c]-site[b]` is a pair of "
        "groups; `site` or `spline(age)` is all of its coefficients at once; `age[within]` and "
        "`age[between]` are slopes within and between people; `intercept` is the mean."
    ),
    "estimate": Entry("Change in the measure for one unit of the term; n/a in a joint test."),
    **_INTERVAL,
    "t": Entry("The estimate over its standard error."),
    "df": Entry("Degrees of freedom: Bell and McCaffrey's, or in a mixed model Satterthwaite's."),
    **_P,
    "p_fdr": Entry("Benjamini-Hochberg adjusted `p_skew`, over the file's rows of the same term."),
    "n": Entry("Number of scans with this measure."),
    "f": Entry("The F statistic, on `df_num` and `df` degrees of freedom."),
    "df_num": Entry("Number of coefficients that are tested at once."),
    "effect_size": Entry("The effect on a standard scale."),
    "effect_type": Entry(
        "That scale.",
        levels={
            "d": "Cohen's d: a difference or mean over the residual SD",
            "beta": "SDs of the measure for one SD of the term",
            "f": "Cohen's f, of a joint test",
        },
    ),
    **{
        name: entry
        for role, which in (
            ("group", "The group"),
            ("reference", "The one that it is compared with"),
        )
        for name, entry in {
            role: Entry(f"{which}, if the term compares two."),
            f"mean_{role}": Entry("Its adjusted mean, at the study's mean covariates."),
            f"n_{role}": Entry("Its number of scans with this measure."),
        }.items()
    },
    "p_skew": Entry("`p`, raised where skewed residuals would make it too small."),
}
#: The measures of the test of presence.
PRESENCE = {
    "present": Entry("Whether the sulcus was found, in a hemisphere that has named sulci."),
    "interrupted": Entry("Whether it has several pieces, where it was found."),
}
STRETCH_COLUMNS = {
    "term": STATS_COLUMNS["term"],
    "first": Entry("The cluster's first position."),
    "last": Entry("Its last."),
    "mass": Entry("Sum over its positions of the statistic that is resampled."),
    "p_cluster": Entry("Family-wise p of that, over all the sulci, for this measure and term."),
    "estimate": Entry("Mean effect."),
    "peak_position": Entry("The position of least p."),
    "resampling": Entry("How `p_cluster` was found."),
}
CLUSTER_COLUMNS = {
    "measure": Entry("The map."),
    "term": STATS_COLUMNS["term"],
    "cluster": Entry("Its label in the clusters map, largest first."),
    "hemi": REGION_COLUMNS["hemi"],
    "area": Entry("On the template's white surface.", "mm^2"),
    "n_vertices": Entry("Number of template vertices."),
    "p_cluster": Entry("Family-wise p of its area, over both hemispheres and both signs."),
    "estimate": Entry("Area-weighted mean effect."),
    "peak_t": Entry("The t at its peak, where the resampled statistic is most extreme."),
    "p_peak": Entry("Family-wise p of the peak."),
    "peak_vertex": Entry("Where that is, counted from 0."),
    **{axis: Entry(f"The peak's {axis} on the template's white surface.", "mm") for axis in "xyz"},
    "sulci": Entry("The sulci that most scans have there, with their shares of its area."),
    "regions": Entry("Its Desikan regions likewise, if the fsaverage folder was found."),
    "peak_f": Entry("The F at its peak; a joint test has no t."),
    "drivers": Entry("In `joint`: each map's share of the evidence, and the sign of its effect."),
}
VERTEX_STATISTICS = {
    "effect": Entry("Change in the smoothed map for one unit of the term.", "mm"),
    "t": STATS_COLUMNS["t"],
    "F": Entry("Of a joint test, in place of the effect and t."),
    "r": Entry("Partial correlation; a multiple one in a joint test."),
    "df": STATS_COLUMNS["df"],
    "score": Entry("What the wild bootstrap resamples: the effect over its error under the null."),
    "fisher": Entry("In `joint`: the sum of -2 log p over width, depth and area."),
    "pfdr": Entry("Benjamini-Hochberg adjusted `p_skew`, over both hemispheres."),
    "ppeak": Entry("Family-wise p of each vertex, by resampling."),
    "pcluster": Entry("Family-wise p of the area of each vertex's cluster, by resampling."),
}
RELIABILITY_COLUMNS = {
    **{
        key: entry
        for name, meaning in (
            ("icc", "ICC(2,1): absolute agreement."),
            ("icc3", "ICC(3,1): consistency."),
        )
        for key, entry in (
            (name, Entry(meaning)),
            *((f"{name}_{k}", e) for k, e in _INTERVAL.items()),
        )
    },
    "rmse": Entry("Root mean square of the second scan less the first."),
    "bias": Entry("Mean of that difference."),
    "loa_low": Entry("Lower limit of agreement: the bias less 1.96 SD."),
    "loa_high": Entry("Upper limit."),
    **_PEOPLE,
}
PAIR_COLUMNS = {
    "participant_id": SCAN_COLUMNS["participant_id"],
    "earlier": Entry("The person's first scan."),
    "later": Entry("The scan compared with it."),
    "name": KEY_COLUMNS["name"],
    "hemi": REGION_COLUMNS["hemi"],
}
HAUSDORFF_COLUMNS = {
    "hausdorff_mean": Entry("Mean distance between the two sheets, after rigid alignment.", "mm"),
    "hausdorff_max": Entry("Greatest distance from either to the other.", "mm"),
}
DISPLACEMENT_COLUMNS = {
    "position": Entry("The station; n/a for the median over the whole sheet."),
    "displacement": Entry("Median distance that the sheet has moved.", "mm"),
    **{f"d{axis}": Entry(f"Median move along the first scan's {axis}.", "mm") for axis in "xyz"},
}
LOADING_COLUMNS = {
    "component": Entry("The factor of depth, or the principal component of shape."),
    "share": Entry("Its share (0 to 1) of the variance."),
    "variable": Entry("`depth`, or a coordinate of the ridge or fundus."),
    "position": Entry("The station."),
    "loading": Entry("For a factor, its correlation with depth; else mm for one SD of the score."),
}
EXCLUSION_COLUMNS = {
    "excluded": Entry(
        "Whether the whole scan is left out of analyses.", levels={0: "no", 1: "yes"}
    ),
    "left_out": Entry("The scan, hemispheres or sulci that are left out, and why.", text=True),
}
STATUS_COLUMNS = SCAN_COLUMNS | {
    "status": Entry(
        "Whether the scan is in the group tables.",
        levels={
            "done": "included",
            "failed": "its last run failed",
            "missing": "it has no results",
            "damaged": "its results cannot be read",
            "outdated": "its inputs have changed since it was measured",
        },
    ),
    "reason": Entry("Why it is not included."),
    "source": Entry("The folder that its surfaces come from."),
    "warnings": Entry("What was skipped, substituted or estimated."),
    **EXCLUSION_COLUMNS,
}
QC_COLUMNS = SCAN_COLUMNS | {
    "flagged": Entry("Whether to look at the scan's report.", levels={0: "no", 1: "yes"}),
    "max_z": Entry("Its most extreme robust z; n/a in a cohort of under six."),
    "reasons": Entry("The measures in which it stands out, and the limits that it breaks."),
    **EXCLUSION_COLUMNS,
}

RATER_COLUMNS = {
    "rater_1": Entry("A rater.", text=True),
    "rater_2": Entry("Another.", text=True),
    "n_items": Entry("Number of scans, hemispheres and sulci that both have rated."),
    "agreement": Entry("Share (0 to 1) of those to which they gave the same rating."),
    "kappa": Entry(
        "Cohen's kappa over pass, unsure and fail; n/a if no rating differs from any other."
    ),
}

"""``python -m benchmarks.accuracy [PART]``: exits with 1 if a target is missed."""

import argparse
from itertools import chain

from . import (
    on_additions,
    on_anatomists,
    on_brains,
    on_examples,
    on_groups,
    on_inference,
    on_naming,
    on_norms,
    on_phantoms,
    on_profiles,
    on_registration,
    on_steadiness,
    on_sulci,
    on_volumes,
)
from .costs import in_scratch
from .datasets import DATA
from .figures import report

PHANTOMS = [
    ("Gaussian sulcus (1, 0.5, 0.25 mm across)", on_phantoms.gaussian),
    ("Grooves (0.5, 2, 5, 10 mm wide; the worst of four meshes)", on_phantoms.grooves),
    ("Fluid in grooves of those widths, over the truth", on_phantoms.fluid),
    ("Contact (each mesh)", on_phantoms.contact),
    ("Morphometry (straight, curved, interrupted, paired grooves)", on_sulci.phantoms),
    ("Profiles of phantoms", on_profiles.phantoms),
    ("Local gyrification of phantoms", on_additions.lgi_phantoms),
    ("Drawn grooves (straight, curved, interrupted)", on_additions.drawn_phantoms),
    ("Simulated null cohorts, and smoothing", on_groups.simulated),
]
BRAINS = [
    ("Anatomy (ecog L, R; oasis recon1 L, R; recon2 L, R)", on_brains.anatomy),
    ("Other tools (S1 L, oasis recon1 L)", on_brains.peers),
    ("TRACE (S1 L)", on_brains.trace),
    ("Two reconstructions of one scan (L, R)", on_brains.reconstructions),
    ("Invariance (S1 L renumbered and rotated, mirrored, rewound)", on_brains.invariances),
    (
        "Watershed lines against ABLE's (left of S1, ecog, oasis recon1, recon2)",
        on_profiles.watershed,
    ),
    ("Local gyrification of brains", on_additions.lgi_brains),
    ("From a central surface (left of ecog, oasis recon1)", on_additions.from_central),
    ("fsLR", on_additions.fslr),
    ("A simulated cohort of surfaces, through both levels", on_groups.planted),
]
INFERENCE = [
    ("False alarms at 5%, in simulated cohorts of 100 people (%)", on_inference.false_alarms),
    (
        "Null cohorts of 100 people with a discovery in 340 tests (%)",
        on_inference.false_discoveries,
    ),
    ("Power in simulated cohorts (tables, peaks, clusters)", on_inference.power),
    ("The joint test, in simulated cohorts of 60 people", on_norms.joint),
    ("Norms of 66 simulated widths", on_norms.calibration),
    ("Norms of few people (normal noise: the reference, others; skewed)", on_norms.few_people),
    ("Norms against PCNtoolkit's", on_norms.against_pcntoolkit),
]


def sections(part):
    people = tuple(on_steadiness.PEOPLE)
    for name, chosen in {"phantoms": PHANTOMS, "inference": INFERENCE, "brains": BRAINS}.items():
        yield from ((title, figures()) for title, figures in chosen if part in (None, name))
    if part in (None, "anatomists"):
        yield from on_anatomists.sections()
    if part in (None, "names"):
        outcomes = on_naming.try_everyone()
        yield from on_naming.sections(outcomes)
        print("", *on_naming.sulcus_table(outcomes), sep="\n")
    if part in (None, "examples"):
        yield "Adults: Dice's median, 10th percentile and least", on_examples.adults()
        yield "A macaque: Dice", on_examples.macaque()
        yield "The cost of an atlas", on_examples.costs()
    if part in (None, "steadiness"):
        with on_steadiness.measured(people) as output:
            yield "Steadiness", on_steadiness.figures_of(output, people)
            yield "Named sulci in two reconstructions", on_steadiness.reconstructions(output)
    if part in (None, "registration"):
        with on_registration.measured(people) as output:
            yield "No atlas, no sphere", on_registration.figures_of(output, people)
    if part in (None, "volumes"):
        title = "Volumes (ecog's T1; oblique, 0.7 mm and uneven grids)"
        yield title, in_scratch(on_volumes.on_grids)
    if part in (None, "brains"):
        with on_sulci.measured_brains() as results:
            yield "Named sulci and thickness", on_sulci.figures_of(results)
            yield "Profiles of brains", on_profiles.figures_of(results)
            yield (
                "Templates",
                chain(on_groups.resampling(results["sub-ecog"]), on_groups.smoothing(True)),
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "part",
        nargs="?",
        choices=[
            "phantoms",
            "inference",
            "brains",
            "anatomists",
            "names",
            "examples",
            "steadiness",
            "registration",
            "volumes",
        ],
    )
    part = parser.parse_args().part
    if part not in ("phantoms", "inference") and not DATA.is_dir():
        parser.error(
            f"{DATA} is absent. Set BIDS_SULCAL_DATA, or ask for `phantoms` or `inference`."
        )
    return report(sections(part))


if __name__ == "__main__":
    raise SystemExit(main())

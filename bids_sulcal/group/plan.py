"""What the group level is asked to do. Nothing here imports numpy."""

from dataclasses import dataclass
from pathlib import Path

from ..measures.cortex import AREA
from ..measures.registry import MAIN_MAPS

#: The maps that can be tested at each vertex, and their files.
VERTEX_MAPS = {name: MAIN_MAPS[name] for name in ("width", *MAIN_MAPS)}
#: The maps that can be tested if asked for by name; and those of the joint test.
TESTABLE, JOINT = VERTEX_MAPS | {"area": AREA}, ("width", "depth", "area")
#: What ``--test-measures core`` stands for.
CORE = ("length", "sulcal_depth_mean", "width_mean", "medial_area", "thickness_mean")


@dataclass(frozen=True)
class Plan:
    """The group level's options, under their names on the command line."""

    measures: tuple[str, ...] = ()
    session_label: tuple[str, ...] = ()
    #: These two are None if they are not given, and what the output folder has then holds.
    exclude: tuple[str, ...] | None = None
    ratings: tuple[Path, ...] | None = None
    min_confidence: float | None = None
    model: str | None = None
    test: tuple[str, ...] = ()
    errors: str = "robust"
    related_by: str | None = None
    #: Whether ``--related-by none`` says that people are independent.
    unrelated: bool = False
    reference: tuple[str, ...] = ()
    model_name: str | None = None
    covariates: tuple[Path, ...] = ()
    test_measures: tuple[str, ...] = ()
    test_regions: tuple[str, ...] = ()
    hemispheres: str = "each"
    harmonize: str | None = None
    change_by: str | None = None
    export: tuple[str, ...] = ()
    test_maps: tuple[str, ...] = ()
    output_spaces: tuple[str, ...] = ()
    template_dir: Path | None = None
    fslr_spheres: tuple[Path, ...] | None = None
    fwhm: float = 5.0
    permutations: int = 5000
    cluster_threshold: float = 0.001
    seed: int = 0
    thickness_covariate: bool = False
    norms: str | None = None
    norms_from: tuple[str, ...] = ()
    norms_file: Path | None = None
    table_format: str = "tsv"
    nprocs: int = 1
    reliability: bool = False
    shape: tuple[str, ...] = ()
    allow_mixed_parameters: bool = False
    no_report: bool = False

    @property
    def chosen_measures(self) -> tuple[str, ...]:
        """`test_measures`, with ``core`` written out."""
        names = (
            measure
            for name in self.test_measures
            for measure in (CORE if name == "core" else [name])
        )
        return tuple(dict.fromkeys(names))

    @property
    def is_narrow(self) -> bool:
        """Whether it asks for a few tests, and so for none but those that it names."""
        return bool("core" in self.test_measures or self.test_regions or self.hemispheres == "mean")

    @property
    def wants_tables(self) -> bool:
        """Whether it writes ``group/analysis``."""
        further = self.harmonize or self.change_by or "plink" in self.export
        return bool(self.model is not None or self.is_narrow or further)

    @property
    def compares_scans(self) -> bool:
        """Whether it does more than gather."""
        norms = self.norms is not None or self.norms_file
        return bool(self.wants_tables or norms or self.reliability or self.shape)

    @property
    def tests_vertices(self) -> bool:
        return any(x is not None for x in (self.model, self.norms, self.norms_file)) and bool(
            self.test_maps
        )

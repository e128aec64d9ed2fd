"""A methods paragraph for what was run, and its references."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from ..version import NAME, __version__


@dataclass(frozen=True)
class Reference:
    """An article, if it has a `doi`, or else a thesis."""

    cited: str
    authors: str
    year: int
    title: str
    venue: str
    doi: str = ""
    kind: str = "article"

    def __str__(self) -> str:
        authors = self.authors.replace(" and others", ", et al.").replace(" and ", "; ")
        doi = f" doi:{self.doi}" if self.doi else ""
        return f"{authors} ({self.year}). {self.title}. {self.venue}.{doi}"

    def bibtex(self, key: str) -> str:
        place = {"article": "journal", "phdthesis": "school", "misc": "howpublished"}[self.kind]
        fields = {"author": self.authors, "title": f"{{{self.title}}}", place: self.venue}
        fields |= {"year": str(self.year), "doi": self.doi}
        lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
        return f"@{self.kind}{{{key},\n{lines}}}\n"


_MADRID = "Universidad Carlos III de Madrid"
REFERENCES = {
    "able": Reference(
        "Fernández-Pena et al., 2022",
        "Fernández-Pena, Alberto and Martín de Blas, Daniel and "
        "Navas-Sánchez, Francisco J. and others",
        2022,
        "ABLE: Automated Brain Lines Extraction Based on Laplacian Surface Collapse",
        "Neuroinformatics",
        "10.1007/s12021-022-09601-7",
    ),
    "width": Reference(
        "Fernández Pena, 2023",
        "Fernández Pena, Alberto",
        2023,
        "Surface-Based Tools for Characterizing the Human Brain Cortical Morphology",
        _MADRID,
        kind="phdthesis",
    ),
    "kochunov": Reference(
        "Kochunov et al., 2012",
        "Kochunov, Peter and Rogers, William and Mangin, Jean-Francois and Lancaster, Jack",
        2012,
        "A Library of Cortical Morphology Analysis Tools to Study Development, Aging and "
        "Genetics of Cerebral Cortex",
        "Neuroinformatics",
        "10.1007/s12021-011-9127-9",
    ),
    "jensen": Reference(
        "Jensen, 2016",
        "Jensen, Betina Vase",
        2016,
        "Influence of Maturation, Pathology and Functional Lateralization on 3D Sulcal "
        "Morphology using MRI",
        "Technical University of Denmark",
        kind="phdthesis",
    ),
    "santonja": Reference(
        "Pérez Santonja, 2015",
        "Pérez Santonja, Javier",
        2015,
        "Constructing Morphometric Profiles along the Human Brain Cortex Using in vivo "
        "Magnetic Resonance Imaging (MRI)",
        f"Thesis, {_MADRID}",
        kind="misc",
    ),
}
_SENTENCES = {
    "depth": "Travel depth and geodesic depth were measured from a hull made by closing the pial "
    "surface with a ball of radius {depth_hull_radius:g} mm.",
    "lines": "Sulcal fundi and gyral crowns were extracted by Laplacian surface collapse ({able}).",
    "watershed": "Gyral crowns were extracted by a curvature watershed, and sulcal fundi by "
    "pruning a spanning tree ({santonja}).",
    "width": "Sulcal width was measured between opposing banks along isolines of travel depth, "
    "every {width_level_step:g} mm from {width_min_depth:g} mm ({width}); banks in contact "
    "counted as 0, and interpolated values entered no statistic.",
    "sulci": "In hemispheres with a cortical atlas, sulci were named by following their floors "
    "near their usual courses on fsaverage, and their length and depth were measured between top "
    "ridge and fundus ({kochunov}).",
    "thickness": "Cortical thickness was averaged along the normals of the white and pial surfaces "
    "({kochunov}); tables use the reconstruction's own thickness where it has one.",
    "spans": "Sulcal and gyral span were measured square to each fold's medial sheet ({kochunov}).",
    "profiles": "Profiles were sampled at 100 stations along each named sulcus ({jensen}), and "
    "along the shortest paths from crown to fundus ({santonja}).",
}


def methods(
    measures: Collection[str], parameters: dict[str, Any]
) -> tuple[str, dict[str, Reference]]:
    """The paragraph, and the references that it cites."""
    lines = "watershed" if parameters.get("lines.method") == "watershed" else "lines"
    text = " ".join(_SENTENCES[lines if measure == "lines" else measure] for measure in measures)
    if parameters.get("preset") == "auto":
        text += " These lengths are for an adult, and were scaled by each hemisphere's own length."
    cited = {key: reference for key, reference in REFERENCES.items() if f"{{{key}}}" in text}
    values = {key.replace(".", "_"): value for key, value in parameters.items()}
    text = text.format_map(values | {key: reference.cited for key, reference in cited.items()})
    return f"Cortical folds were measured with {NAME} {__version__}. {text}", cited


def citation_files(measures: Collection[str], parameters: dict[str, Any]) -> tuple[bytes, bytes]:
    """CITATION.md and CITATION.bib."""
    text, cited = methods(measures, parameters)
    listed = "".join(f"- {reference}\n" for reference in cited.values())
    entries = ["% The references of CITATION.md\n", *(r.bibtex(key) for key, r in cited.items())]
    return f"# Methods\n\n{text}\n\n## References\n\n{listed}".encode(), "\n".join(entries).encode()

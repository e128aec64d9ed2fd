"""The works that measures cite."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reference:
    """An article, if it has a `doi`, or else a thesis."""

    key: str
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

    def bibtex(self) -> str:
        place = {"article": "journal", "phdthesis": "school", "misc": "howpublished"}[self.kind]
        fields = {"author": self.authors, "title": f"{{{self.title}}}", place: self.venue}
        fields |= {"year": str(self.year), "doi": self.doi}
        lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
        return f"@{self.kind}{{{self.key},\n{lines}}}\n"


_MADRID = "Universidad Carlos III de Madrid"
ABLE = Reference(
    "able",
    "Fernández-Pena et al., 2022",
    "Fernández-Pena, Alberto and Martín de Blas, Daniel and Navas-Sánchez, Francisco J. and others",
    2022,
    "ABLE: Automated Brain Lines Extraction Based on Laplacian Surface Collapse",
    "Neuroinformatics",
    "10.1007/s12021-022-09601-7",
)
THESIS = Reference(
    "width",
    "Fernández Pena, 2023",
    "Fernández Pena, Alberto",
    2023,
    "Surface-Based Tools for Characterizing the Human Brain Cortical Morphology",
    _MADRID,
    kind="phdthesis",
)
FISCHL = Reference(
    "fischl",
    "Fischl et al., 1999",
    "Fischl, Bruce and Sereno, Martin I. and Tootell, Roger B. H. and Dale, Anders M.",
    1999,
    "High-Resolution Intersubject Averaging and a Coordinate System for the Cortical Surface",
    "Human Brain Mapping",
    "10.1002/(SICI)1097-0193(1999)8:4<272::AID-HBM10>3.0.CO;2-4",
)
DESTRIEUX = Reference(
    "destrieux",
    "Destrieux et al., 2010",
    "Destrieux, Christophe and Fischl, Bruce and Dale, Anders and Halgren, Eric",
    2010,
    "Automatic Parcellation of Human Cortical Gyri and Sulci Using Standard Anatomical "
    "Nomenclature",
    "NeuroImage",
    "10.1016/j.neuroimage.2010.06.010",
)
KOCHUNOV = Reference(
    "kochunov",
    "Kochunov et al., 2012",
    "Kochunov, Peter and Rogers, William and Mangin, Jean-Francois and Lancaster, Jack",
    2012,
    "A Library of Cortical Morphology Analysis Tools to Study Development, Aging and "
    "Genetics of Cerebral Cortex",
    "Neuroinformatics",
    "10.1007/s12021-011-9127-9",
)
JENSEN = Reference(
    "jensen",
    "Jensen, 2016",
    "Jensen, Betina Vase",
    2016,
    "Influence of Maturation, Pathology and Functional Lateralization on 3D Sulcal "
    "Morphology using MRI",
    "Technical University of Denmark",
    kind="phdthesis",
)
SANTONJA = Reference(
    "santonja",
    "Pérez Santonja, 2015",
    "Pérez Santonja, Javier",
    2015,
    "Constructing Morphometric Profiles along the Human Brain Cortex Using in vivo "
    "Magnetic Resonance Imaging (MRI)",
    f"Thesis, {_MADRID}",
    kind="misc",
)
SCHAER = Reference(
    "schaer",
    "Schaer et al., 2008",
    "Schaer, Marie and Bach Cuadra, Meritxell and Tamarit, Lucas and others",
    2008,
    "A Surface-Based Approach to Quantify Local Cortical Gyrification",
    "IEEE Transactions on Medical Imaging",
    "10.1109/TMI.2007.903576",
)
PERROT = Reference(
    "perrot",
    "Perrot et al., 2011",
    "Perrot, Matthieu and Rivière, Denis and Mangin, Jean-François",
    2011,
    "Cortical sulci recognition and spatial normalization",
    "Medical Image Analysis",
    "10.1016/j.media.2011.02.008",
)

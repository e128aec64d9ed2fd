"""A methods paragraph for what was run, and its references."""

from collections.abc import Collection
from typing import Any

from ..measures.examples import atlas_names
from ..measures.literature import Reference
from ..measures.registry import DECLARED
from ..version import NAME, __version__


def methods(
    measures: Collection[str], parameters: dict[str, Any]
) -> tuple[str, dict[str, Reference]]:
    """The paragraph, and the references that it cites."""
    measures = [*measures, *(["examples"] if atlas_names(parameters) else [])]
    sentences = (DECLARED[name].methods for name in measures)
    text = " ".join(
        sentence(parameters) if callable(sentence) else sentence for sentence in sentences
    )
    if parameters.get("preset") == "auto":
        text += " These lengths are for an adult, and were scaled by each hemisphere's own length."
    cited = {
        r.key: r for name in measures for r in DECLARED[name].references if f"{{{r.key}}}" in text
    }
    values = {key.replace(".", "_"): value for key, value in parameters.items()}
    text = text.format_map(values | {key: reference.cited for key, reference in cited.items()})
    return f"Cortical folds were measured with {NAME} {__version__}. {text}", cited


def citation_files(measures: Collection[str], parameters: dict[str, Any]) -> tuple[bytes, bytes]:
    """CITATION.md and CITATION.bib."""
    text, cited = methods(measures, parameters)
    listed = "".join(f"- {reference}\n" for reference in cited.values())
    entries = ["% The references of CITATION.md\n", *(r.bibtex() for r in cited.values())]
    return f"# Methods\n\n{text}\n\n## References\n\n{listed}".encode(), "\n".join(entries).encode()

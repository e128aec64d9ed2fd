"""``python -m scripts.derive_lobes FSAVERAGE``: rewrite the points in lobes.toml.

FSAVERAGE is FreeSurfer's template folder. Points are moved until each place on its left
hemisphere's sphere is nearest to one of its own lobe.
"""

import argparse
import textwrap
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax
from sklearn.cluster import KMeans

import bids_sulcal.inputs
from bids_sulcal.inputs.surfaces.formats import read_parcellation
from bids_sulcal.inputs.surfaces.spheres import read_template
from bids_sulcal.measures.parcellation import WALL, lobes
from bids_sulcal.mesh.arrays import Floats, Ints, unit

LOBES = Path(bids_sulcal.inputs.__file__).with_name("lobes.toml")
_POINTS = 18


def fit_points(sphere: Floats, areas: Floats, labels: Ints) -> Floats:
    """`_POINTS` unit vectors for each label, as (labels, _POINTS, 3)."""
    kinds = np.unique(labels)
    starts = [KMeans(_POINTS, random_state=0).fit(sphere[labels == k]) for k in kinds]
    points = unit(np.vstack([start.cluster_centers_ for start in starts]))
    own = labels[:, None] == np.repeat(kinds, _POINTS)

    def misfit(flat: Floats, sharpness: float) -> tuple[float, Floats]:
        lengths = np.linalg.norm(flat.reshape(-1, 3), axis=1, keepdims=True)
        at = flat.reshape(-1, 3) / lengths
        shares = softmax(sharpness * sphere @ at.T, axis=1) + 1e-300
        right = (shares * own).sum(axis=1, keepdims=True)
        slope = sharpness * (areas[:, None] * shares * (1 - own / right)).T @ sphere
        slope -= at * (slope * at).sum(axis=1, keepdims=True)
        return -areas @ np.log(right[:, 0]), (slope / lengths).ravel()

    for sharpness in (100, 400):
        found = minimize(
            misfit, points.ravel(), sharpness, "L-BFGS-B", True, options={"maxiter": 80}
        )
        points = unit(found.x.reshape(-1, 3))
    return points.reshape(len(kinds), _POINTS, 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fsaverage", type=Path)
    gyri = read_parcellation(parser.parse_args().fsaverage / "label/lh.aparc.annot", 163_842)
    template, atlas = read_template("L"), lobes(gyri.cortical())
    labels = atlas.labels[: len(template.sphere)]
    text = LOBES.read_text().split("\n\n")[0] + "\n"
    points = np.rint(100 * fit_points(template.sphere, template.white.areas, labels)).astype(int)
    for name, own in zip((WALL, *atlas.names.values()), points.tolist(), strict=True):
        words = " ".join(f"{point},".replace(" ", "~") for point in own)
        lines = textwrap.fill(words, 100, initial_indent="    ", subsequent_indent="    ")
        text += f"\n{name} = [\n{lines.replace('~', ' ')}\n]\n"
    LOBES.write_text(text)


if __name__ == "__main__":
    main()

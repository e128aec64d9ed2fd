"""Write the surfaces of a small, simulated study: ``simulate_study.py FOLDER``.

Every brain is nilearn's fsaverage5, bent at random. The patients' left central sulcus is wider.
"""

import sys
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import trimesh
from nilearn.datasets import fetch_surf_fsaverage

import bids_sulcal

PEOPLE, WIDENING = 12, 0.6  # mm between the banks


def waves(points, wavelength, random):
    """A smooth random map (n,) of SD about 1."""
    directions = random.normal(size=(3, 40)) * 2 * np.pi / wavelength / np.sqrt(3)
    return np.sin(points @ directions + random.uniform(0, 2 * np.pi, 40)).sum(axis=1) / np.sqrt(20)


def save_surface(path, points, faces):
    arrays = [
        nib.gifti.GiftiDataArray(points.astype(np.float32), "pointset"),
        nib.gifti.GiftiDataArray(faces.astype(np.int32), "triangle"),
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    nib.save(nib.GiftiImage(darrays=arrays), path)


def main(root):
    random, template = np.random.default_rng(0), fetch_surf_fsaverage("fsaverage5")
    people = pd.DataFrame({"participant_id": [f"sub-{k + 1:02}" for k in range(PEOPLE)]})
    people["group"] = ["control", "patient"] * (PEOPLE // 2)
    people["age"] = random.integers(20, 70, PEOPLE)
    for hemi, side in (("L", "left"), ("R", "right")):
        white, faces = nib.load(template[f"white_{side}"]).agg_data()
        pial = nib.load(template[f"pial_{side}"]).agg_data()[0]
        normals = trimesh.Trimesh(pial, faces, process=False).vertex_normals
        cortex = np.linalg.norm(pial - white, axis=1).clip(0, 2) / 2  # 0 on the medial wall
        central = np.zeros(len(pial))
        if hemi == "L":
            sulci = bids_sulcal.Hemisphere(white, pial, faces).sulci
            (number,) = (key for key, name in sulci.names.items() if name == "central")
            central = sulci.membership * (sulci.labels == number)
        for name, group in zip(people["participant_id"], people["group"], strict=True):
            bend = 0.5 * np.column_stack([waves(white, 120, random) for _ in range(3)])
            growth = 0.08 * waves(white, 60, random) - WIDENING / 2 * central * (group == "patient")
            outer = pial + (cortex * growth)[:, None] * normals
            for kind, points in (("white", white), ("pial", outer)):
                path = root / f"{name}/anat/{name}_hemi-{hemi}_{kind}.surf.gii"
                save_surface(path, points + bend, faces)
    people.to_csv(root / "participants.tsv", sep="\t", index=False)
    print(f"Wrote {PEOPLE} simulated people to {root}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "study"))

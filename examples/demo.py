"""Run both levels on a brain that an installed package carries: ``demo.py FOLDER``."""

import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

#: Package, participant label, what it is, and its files' endings by hemisphere and surface.
BRAINS = [
    (
        "pycortex",
        "S1",
        "subject S1 of pycortex",
        {
            (hemi, kind): f"S1/surfaces/{stem}_{hemi.lower()}h.gii"
            for hemi in "LR"
            for kind, stem in (("white", "wm"), ("pial", "pia"))
        },
    ),
    (
        "nilearn",
        "fsaverage5",
        "nilearn's fsaverage5, as pycortex is not installed. It is a coarse average of many "
        "brains, so its sulci are wider and fewer than a person's",
        {
            (hemi, kind): f"fsaverage5/{kind}_{side}.gii.gz"
            for hemi, side in (("L", "left"), ("R", "right"))
            for kind in ("white", "pial")
        },
    ),
]


def lay_out(root, brains=BRAINS):
    """Copy the first available brain into `root`, under fMRIPrep's names."""
    for package, label, description, endings in brains:
        try:
            files = metadata.files(package)
        except metadata.PackageNotFoundError:
            continue
        anat = root / f"sub-{label}" / "anat"
        anat.mkdir(parents=True, exist_ok=True)
        for (hemi, kind), ending in endings.items():
            source = next(file for file in files if file.as_posix().endswith(ending))
            name = f"sub-{label}_hemi-{hemi}_{kind}.surf{''.join(source.suffixes)}"
            shutil.copyfile(source.locate(), anat / name)
        print(f"Using {description}.", flush=True)
        return label
    raise SystemExit("No example brain is installed. Run: pip install '.[example]'")


def main(folder):
    root, output = folder / "input", folder / "output"
    label = lay_out(root)
    for level in ("participant", "group"):
        if status := subprocess.call([sys.executable, "-m", "bids_sulcal", root, output, level]):
            return status
    print(f"\nReport:                  {output.resolve()}/sub-{label}.html")
    print(f"Maps, curves and tables: {output.resolve()}/sub-{label}/anat")
    print(f"Group tables:            {output.resolve()}/group")
    return 0


if __name__ == "__main__":
    raise SystemExit(main(Path(sys.argv[1] if len(sys.argv) > 1 else "demo")))

"""What a worker imports and loads before it can measure, which takes longer than a phantom does.

The fork server imports this once, and each worker of a test is a fresh copy of it.
"""

import atexit
import gc
import os
from importlib import import_module

from bids_sulcal.pool import ONE_THREAD

os.environ.update(ONE_THREAD)
os.fsync = os.fstat  # see conftest
for module in ("cli.commands", "participant.worker", "participant.adding", "report.pictures"):
    import_module(f"bids_sulcal.{module}")


def _load_kernels():
    from bids_sulcal import Hemisphere
    from bids_sulcal.inputs.surfaces.formats import read_surface
    from bids_sulcal.inputs.surfaces.spheres import fsaverage5

    (white, faces), (pial, _) = (read_surface(fsaverage5(kind, "L")) for kind in ("white", "pial"))
    Hemisphere(white, pial, faces).table("sulci")


_load_kernels()
import_module("tests.remembering").remember()
gc.collect()
gc.freeze()  # a collection would touch, and so copy, every page that the workers share
atexit.register(gc.unfreeze)  # or libigl reports its trees as leaked

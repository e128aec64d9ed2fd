"""Many tests measure the same surfaces, so a run finds each one's registration and hull once.

Commands that a test starts as a subprocess find them afresh.
"""

import os

from joblib import Memory

from bids_sulcal.measures.examples import transfer
from bids_sulcal.measures.registration import registered, warping
from bids_sulcal.mesh import hull
from bids_sulcal.mesh.sharing import shared

#: Names the folder that all processes of one run share.
FOLDER = "BIDS_SULCAL_TEST_MEMORY"


def _register(arrays, arguments):
    return warping.register(*arguments)


def remember():
    memory = Memory(os.environ[FOLDER], verbose=0)
    stored = memory.cache(_register, ignore=["arguments"])

    @shared
    def register(white, template, pial):
        surfaces = white, pial, template.white, template.pial
        arrays = [(own.vertices, own.faces) for own in surfaces], template.sphere, template.lobes
        return stored(arrays, (white, template, pial))

    registered.register = transfer.register = register
    hull._ball_centres = memory.cache(hull._ball_centres)

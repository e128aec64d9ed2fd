"""What can be known to be wrong with a reconstruction, so that no analysis takes it unseen."""

from enum import StrEnum


class Fault(StrEnum):
    """Each value is what a scan's record holds."""

    SWAPPED = "Left and right are swapped, or mirrored."
    INCOMPLETE = "It lacks a large part of a hemisphere."
    RECON_FAILED = "recon-all failed."

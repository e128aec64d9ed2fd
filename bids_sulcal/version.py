"""The program's name and versions."""

NAME = "bids-sulcal"
__version__ = "0.4.0"
#: The layout of an output folder. Raise it only with a tested migration from the last one.
FORMAT_VERSION = 1

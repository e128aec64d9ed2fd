"""A hemisphere's files as arrays.

`reconstruction.py` is the entry, and `formats.py` reads each kind of file.
"""

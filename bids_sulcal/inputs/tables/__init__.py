"""The tables that people type.

`sheets.py` gives rows, `cells.py` values, and the rest their meaning.
"""

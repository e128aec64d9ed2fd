"""From a dataset's folders to its scans. Nothing here imports numpy.

`discovery.py` is the entry. It asks each of the `layouts/`, and `precedence.py` chooses among
the sources of one scan. `templates.py`, `fslr.py`, `drawn.py` and `user_maps.py` then add the
files that options name.
"""

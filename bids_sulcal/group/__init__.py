"""The group level. `level.py` runs what `plan.py` holds, in the order of these folders.

`cohort/` finds who there is, `review/` who is left out, and `tables/` gathers their results.
`models/`, `norms/`, `change/`, `shape/` and `exports/` each add an `analysis.Results`. `report/`
shows them all.
"""

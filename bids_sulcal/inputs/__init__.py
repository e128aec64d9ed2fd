"""What users give.

`finding/` turns folders into scans, `surfaces/` reads a scan's files, and `tables/` what people
type.

The files beside them serve all three.
"""

"""The largest mesh that is read. Light to import."""

MAX_VERTICES = 5_000_000
MAX_EXTENT = 1000.0

"""Centiles from reference people, and each scan's deviations from them."""

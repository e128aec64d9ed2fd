"""Accuracy and speed benchmarks. See docs/validation.md."""

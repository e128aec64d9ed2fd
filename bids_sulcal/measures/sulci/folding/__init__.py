"""The folds of one hemisphere, before any has a name."""

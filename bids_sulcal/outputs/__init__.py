"""Names, sidecars and atomic writes; and reading results back."""

"""Finding scans, and reading their surfaces, atlases and covariates."""

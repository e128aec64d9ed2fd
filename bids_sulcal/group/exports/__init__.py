"""``group/analysis``: tables that R, pandas and PLINK read as they stand."""

"""A model of the cohort, fitted to tables, profiles and maps."""

"""The shapes of sulci across a cohort."""

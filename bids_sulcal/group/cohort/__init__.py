"""Who is in the cohort, and what is known of each. `finding.py` gives each `Member`."""

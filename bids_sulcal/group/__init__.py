"""The group level: the scans' tables gathered for analysis."""

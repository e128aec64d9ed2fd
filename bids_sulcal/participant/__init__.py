"""The participant level: scans from files to files, in parallel."""

"""Files: finding scans, reading them, and naming and writing results."""

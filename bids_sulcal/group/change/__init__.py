"""What differs between the scans of one person."""

"""Anatomy: surfaces and parameters in, arrays out. Lengths are in mm."""

"""Gathering the scans' tables, and flagging those that stand out."""

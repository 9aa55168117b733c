"""Trace, verify, back up and restore the records, and assess the impact of a change."""

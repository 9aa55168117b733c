"""Check liquids, control charts, and the status of each item of equipment."""

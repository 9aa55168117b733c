"""Quantity reports: from the gaugings of tanks to the tonnes that are invoiced."""

"""Quantity reports: the weights that are invoiced, calculated from the gaugings of tanks."""

"""Quantity reports: from tanks' gaugings to the tonnes that are paid for."""

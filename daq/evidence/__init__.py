"""Showing and checking what a result rests on."""

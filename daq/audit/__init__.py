"""Showing and checking what a result rests on, and keeping it safe."""

"""The engine: it starts, steps and repeats runs, and works them out again. It names no procedure."""

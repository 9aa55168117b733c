"""The engine, which starts, steps, repeats and rechecks runs. It names no procedure."""

"""Simulated instruments, which use the real protocols and identify themselves as simulated."""

"""Simulated instruments, which speak the real bytes and say that they are simulated."""

"""The work of the lab: where instruments, methods and records meet."""

"""The bench page and the HTTP API: a thin face on the functions that the command line calls."""

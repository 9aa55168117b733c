"""The JSON API. Its routes and keys are stable, and its keys are those of `--json`."""

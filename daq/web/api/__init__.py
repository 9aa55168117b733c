"""The JSON API. Its routes and keys are promised, and are the command line's keys."""

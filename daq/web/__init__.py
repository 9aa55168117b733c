"""The web interface and the HTTP API, which call the same operations as the command line."""

"""pycnolab's application. Its Python names are private; docs/api.md lists what is not."""

__version__ = "1.1.0"

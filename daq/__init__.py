"""pycnolab's application. Its Python names are private; docs/compatibility.md lists what is not."""

__version__ = "1.0.0"

class StoreError(Exception):
    """The records could not be read or written. The message names the cause and what to try."""

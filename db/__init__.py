"""The records: an append-only, hash-chained store. Private to pycnolab."""

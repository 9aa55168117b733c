"""The laboratory database: an append-only, hash-chained store. Private to pycnolab."""

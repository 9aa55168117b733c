"""The page with which a customer checks a signed paper, offline. Its work is done in `script`."""

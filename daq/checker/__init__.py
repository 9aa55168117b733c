"""Build the web page with which a customer verifies a signed document offline.

The verifier itself is the JavaScript in `script`, which shares no code with `daq.verification`.
"""

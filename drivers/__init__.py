"""Bytes to readings. Private to pycnolab."""

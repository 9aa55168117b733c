"""Cargo volumes and weights, for the command line and the web alike.

A plain conversion must start at once, so what it imports reaches the store only through imports
made inside functions.
"""

"""Cargo volumes and weights: conversions, custom products and quantity reports.

A single conversion must start quickly, so the modules that it needs import the database and
pydantic only inside functions.
"""

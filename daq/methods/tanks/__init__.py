"""Lengths, the look-up of a level in a tank's tables, and the vessel experience factor."""

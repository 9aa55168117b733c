"""Signed method verification reports, which compare a check liquid's results with the method."""

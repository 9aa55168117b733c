"""A sample's details, its replicates and its result."""

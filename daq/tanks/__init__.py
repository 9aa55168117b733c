"""The register of shore tanks and vessels' tanks, with their capacity, trim and list tables."""

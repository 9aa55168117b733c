"""Read capacity, fractions, trim and list tables from the layouts that their issuers use."""

"""Volume correction by ASTM D1555, D1555M and D4311. The entry point is `conversion.convert`."""

# Stored with each record. A change that alters any digit needs a new version in the registry.
METHOD = "astm-vcf/1"

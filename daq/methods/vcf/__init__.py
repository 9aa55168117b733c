"""Volume correction by ASTM D1555, D1555M and D4311. `conversion.convert` is the way in."""

# Stored with each record. A change that moves any digit needs a new version beside this one.
METHOD = "astm-vcf/1"

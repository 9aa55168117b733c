"""The calculations of the test methods and standards, as pure, versioned functions."""

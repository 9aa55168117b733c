"""The test certificate: its content, its layout, its review and its status."""

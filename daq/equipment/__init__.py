"""What the lab owns, its certificates, and its instruments on their ports."""

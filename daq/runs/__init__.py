"""What a run is: its stored steps, and what every procedure must say about them."""

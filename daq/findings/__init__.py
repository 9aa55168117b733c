"""Every finding about a result, and the answers that show them."""

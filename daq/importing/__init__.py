"""Bench sheets, stored through the same checks and arithmetic as live runs."""

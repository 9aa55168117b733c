"""The lab's folder and settings, and what every subject shares: errors, findings and typed text."""

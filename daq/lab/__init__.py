"""The lab folder and its settings, and shared basics: errors, findings and text parsing."""

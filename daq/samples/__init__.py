"""Samples: their details, specifications, work queues and results."""

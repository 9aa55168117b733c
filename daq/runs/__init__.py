"""The run model: a run's stored steps, and the interface that every procedure implements."""

"""Uncertainty budgets by the GUM (JCGM 100). docs/uncertainty.md explains the model."""

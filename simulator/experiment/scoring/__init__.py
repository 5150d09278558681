"""Holding estimates against the truth, and adding up trials."""

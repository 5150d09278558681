"""Tracking several objects at once."""

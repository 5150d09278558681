"""Sweep points in; trials run, scored, stored and summarized."""

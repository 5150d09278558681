"""The command line. Commands import what they need when they run, so that help is immediate."""

from simulator.cli.app import main

__all__ = ["main"]

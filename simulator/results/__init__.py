"""What an experiment found, as it is stored and as reports read it."""

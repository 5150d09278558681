"""The best joint explanation of one frame by several objects, with no use of the past."""

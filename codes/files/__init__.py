"""Code files, color maps, and the one reader of text."""

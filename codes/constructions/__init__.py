"""Ways to make a code: sunmao, braid, product, 1-D sequences and search."""

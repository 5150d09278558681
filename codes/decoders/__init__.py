"""From colors to positions: congruences for formula codes, an index for stored maps."""

"""Color multiset codes: grids, constructions, decoders and verification."""

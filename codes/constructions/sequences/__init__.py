"""1-D codes with few colors: the generators of braid codes and the axes of product codes."""

from codes.constructions.sequences.best import best_sequence
from codes.constructions.sequences.bounds import fewest_possible
from codes.constructions.sequences.estimate import estimated_colors
from codes.constructions.sequences.request import MAX_LENGTH

__all__ = ["MAX_LENGTH", "best_sequence", "estimated_colors", "fewest_possible"]

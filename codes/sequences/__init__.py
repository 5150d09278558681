"""1-D codes with few colors: the generators of braid codes and the axes of product codes."""

from codes.sequences.best import best_sequence
from codes.sequences.bounds import fewest_possible
from codes.sequences.estimate import estimated_colors
from codes.sequences.request import MAX_LENGTH

__all__ = ["MAX_LENGTH", "best_sequence", "estimated_colors", "fewest_possible"]

"""Local search for color maps with few colors, or that survive missing symbols."""

from codes.constructions.annealing.local_search import find_coloring
from codes.constructions.annealing.results import Found, Progress

__all__ = ["Found", "Progress", "find_coloring"]

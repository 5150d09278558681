"""From results to plots, a page and an animation. None of it needs a display."""

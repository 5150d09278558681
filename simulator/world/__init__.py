"""The truth: objects that move, LEDs that fail, and the colors that result."""

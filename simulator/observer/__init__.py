"""From lit colors to estimates. Nothing here may import the world."""

"""Files that users bring: readings to decode and trajectories to replay."""

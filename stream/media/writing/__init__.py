"""From frames and packets to a video file."""

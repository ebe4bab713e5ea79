"""Slow decisions: a stage measures samples of a shot, and these are pooled into a verdict for each frame."""

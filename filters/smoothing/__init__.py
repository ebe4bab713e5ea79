"""Local averages, plain and edge-preserving."""

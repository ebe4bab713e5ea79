"""A radiance map from an exposure bracket."""

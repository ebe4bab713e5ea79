"""Running the small networks that estimate haze and shadow. `scripts/fitting/` makes them."""

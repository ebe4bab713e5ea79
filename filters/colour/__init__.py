"""Transfer curves and gamuts."""

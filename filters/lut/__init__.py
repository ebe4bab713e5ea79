"""Look-up tables of colours."""

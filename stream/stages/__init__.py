"""The built-in stages. Each module is found by its name, which is the stage's name."""

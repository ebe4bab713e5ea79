"""The stages, a module or package each, and how they are declared and found."""

"""Picture files, alone or numbered."""

"""Finding cast shadows and relighting them."""

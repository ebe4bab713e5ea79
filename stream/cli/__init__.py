"""The `airlight` command. Modules here import the heavy libraries late, so that help is quick."""

"""What was asked for, checked: a chain and its settings, from arguments and config files."""

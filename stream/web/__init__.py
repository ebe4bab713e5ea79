"""What the preview's server and `--serve` share."""

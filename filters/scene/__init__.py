"""What kind of scene a picture shows."""

"""Improving a picture with a second one of the same scene: by flash, near infrared or heat."""

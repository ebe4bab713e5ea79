"""Editing a picture through its gradients, and the solvers that turn gradients back into a picture."""

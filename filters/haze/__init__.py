"""Estimates of airlight and transmission."""

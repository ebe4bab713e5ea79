"""Airlight's time and I/O. Programs import `airlight`; the modules here may change between releases."""

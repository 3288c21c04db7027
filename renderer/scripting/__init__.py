"""Runs a user's script for `bezview run`. Nothing else in the package executes a file."""

"""Utilities that every layer may use: errors, limits, options, files, progress and images."""

"""Decoding and number parsing for all the text formats."""

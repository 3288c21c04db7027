"""Sewing: finding which loose sides and coedges are the same curve, and joining faces there."""

"""Coordinates and windows."""

"""Fits by simulation, for processes without a usable likelihood."""

"""Folders on disk or at a URL, and their locks."""

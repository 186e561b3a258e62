"""Dates, time zones and periods."""

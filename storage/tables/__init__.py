"""Users' tables of events."""

"""Tables and text that are laid out otherwise than with a header, and a row for each event."""

"""Edge-corrected kernel estimates of intensity."""

"""NWB files: sorted spikes, and the intervals that cut them into patterns."""

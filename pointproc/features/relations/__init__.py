"""What the measures of how points relate share."""

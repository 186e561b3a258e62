"""From a store's scores to its labelled results."""

"""From the last layer to a decision."""

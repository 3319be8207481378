"""What training learns from, and how that is varied."""

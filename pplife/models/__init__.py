"""From histories to fitted probabilities."""

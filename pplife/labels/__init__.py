"""Names, labels and numbers as people type them, and the words that are known in labels."""

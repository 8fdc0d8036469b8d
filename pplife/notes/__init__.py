"""Notes as records, and the catalogue of every kind of note."""

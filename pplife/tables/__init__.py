"""Life tables and their measures: arrays in, numbers out."""

"""Speed, memory, coverage and validation. Run `python -m benchmarks [NAME ...]`."""

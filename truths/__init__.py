"""What the tests and the benchmarks hold pplife to: outside values and simulated truths."""

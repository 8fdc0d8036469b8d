"""Design-based uncertainty: linearization, replicates and contrasts."""

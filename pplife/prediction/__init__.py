"""From fitted models to life tables, their measures and the measures' derivatives."""

"""The records behind birth histories: women, births, design, covariates and their checks."""

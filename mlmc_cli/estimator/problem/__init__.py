"""Models, schemes and quantities as formulas, each stated once."""

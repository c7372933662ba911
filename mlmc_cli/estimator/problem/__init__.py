"""What is asked: a model and a quantity as formulas, a method and a goal."""

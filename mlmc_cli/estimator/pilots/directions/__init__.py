"""The candidates for the direction to smooth along."""

"""The keys `data`, `fit` and `prior`, and the files that they name."""

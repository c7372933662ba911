"""What comes out, as plain data."""

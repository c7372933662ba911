"""The contract between the kernel and everything above it, as plain data."""

"""From kernel code to machine code, and the cache that keeps it."""

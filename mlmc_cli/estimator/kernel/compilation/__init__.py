"""From formulas to machine code, and its cache on disk."""

"""What a few plain paths and the formulas show: stable grids, scales, and the size of a bump."""

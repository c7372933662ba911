"""What the model itself shows, whatever the method: stable grids, routes, jumps and atoms."""

"""What a user asks for: an estimate, a convergence test or a complexity test."""

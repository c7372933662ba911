"""Where samples are drawn and kept."""

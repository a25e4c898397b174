"""Published results, recomputed through vimkit's public surface."""

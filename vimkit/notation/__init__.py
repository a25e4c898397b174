"""Text to expression (the grammar) and back (text, LaTeX)."""

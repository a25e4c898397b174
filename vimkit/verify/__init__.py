"""How far an iterate can be trusted."""

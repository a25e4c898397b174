"""The variational iteration method."""

"""Lagak and Mohamad 2023, doi:10.30880/ekst.2023.03.02.016."""

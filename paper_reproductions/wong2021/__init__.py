"""Wong, Juwono and Chua 2021, arXiv:2101.07494."""

"""The magic commands for IPython and Jupyter. Only `%load_ext gcdump` imports this."""

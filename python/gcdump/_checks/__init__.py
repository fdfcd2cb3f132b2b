"""`no_cycles` and `no_growth`, and the parts of them that the pytest plugin also uses."""

"""The part of `gcdump run` that runs inside the program."""

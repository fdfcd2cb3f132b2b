"""The part of `gcdump run` inside the program. capture/launch/launch.cc is the other side."""

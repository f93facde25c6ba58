"""A dense VAR, shrunk towards separate autoregressions by as much as the data asks for."""

"""One package for each method, and what they share. No method imports another."""

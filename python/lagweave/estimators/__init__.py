"""One package for each method, and one for what they share. No method imports another."""

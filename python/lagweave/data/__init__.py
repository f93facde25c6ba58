"""From a user's table to checked rows and lagged moments."""

"""What the two methods that work on the inverse spectrum share."""

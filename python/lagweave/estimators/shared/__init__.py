"""What two or more methods have in common."""

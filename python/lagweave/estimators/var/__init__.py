"""The dense VAR, by least squares or Yule-Walker."""

"""What a fit offers, whichever method made it."""

"""Time in a table: finding it, checking its order, and numbering days."""

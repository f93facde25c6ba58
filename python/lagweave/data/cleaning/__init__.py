"""`lw.clean`: from a raw panel to one that fits, with a record of every change."""

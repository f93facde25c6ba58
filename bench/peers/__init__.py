"""One adapter for each program that lagweave is compared with."""

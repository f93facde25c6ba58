"""Files as people save them. pandas parses; these modules work out what to tell it."""

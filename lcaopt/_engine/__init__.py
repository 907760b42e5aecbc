"""An optimizer at work: the search, its books, the two drivers and the workers."""

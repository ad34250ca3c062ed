"""Raw columns as keys, weights and times, by the same rules for every format."""

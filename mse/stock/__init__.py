"""A real stock: its tables paired and checked, what they say, and its limit under a rule."""

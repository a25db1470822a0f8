"""Life histories and the arithmetic of age-structured populations."""

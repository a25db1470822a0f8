"""An advice in words, tables and figures, from its stored results alone."""

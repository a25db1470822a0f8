"""Text, workbooks, TOML, writing and locks: formats, with no science."""

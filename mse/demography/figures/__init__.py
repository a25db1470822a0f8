"""The figures of each analysis, in a module of its name."""

"""Where a table lies in its file: its header, its rows, and what each cell says."""

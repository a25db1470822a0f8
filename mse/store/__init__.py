"""The results folder: its parts, its tables and its manifest."""

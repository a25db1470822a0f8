"""Study files, their scenarios, the scheduling of their work, and the store of results."""

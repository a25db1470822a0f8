"""What every report shares: the style, marks, numbers in words, and the HTML page."""

"""Arrays that arrive as text in brackets, or as data frames."""

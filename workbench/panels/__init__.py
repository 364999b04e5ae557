"""The widget panels, `explorer` and `sweep`, and what they share."""

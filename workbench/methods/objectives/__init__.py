"""The functions that methods maximise, their regions, and the ascents of the default search."""

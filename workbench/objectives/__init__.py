"""What a method sees, and how its runs are recorded and measured."""

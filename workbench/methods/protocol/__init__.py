"""What every method shares: what it is given, what it returns, and the referee of its run."""

"""Which test functions a trial uses, and their weights D."""

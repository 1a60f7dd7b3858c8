"""What homes offer an aggregator when it cannot have their batteries whole, and what it owes them in return."""

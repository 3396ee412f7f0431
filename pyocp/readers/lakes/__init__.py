"""Data lakes: what the names of their folders say, and which of their parts a call can leave unread."""

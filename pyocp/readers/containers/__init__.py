"""From what a caller names to bytes: files, folders, archives, compression and encodings."""

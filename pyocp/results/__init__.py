"""`Close` and `Closes`, and their forms as text, Arrow and files."""

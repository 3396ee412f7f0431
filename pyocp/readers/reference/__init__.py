"""Small tables that are read whole: securities, closes and orders."""

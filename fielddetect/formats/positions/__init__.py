"""Lists of stations and their places."""

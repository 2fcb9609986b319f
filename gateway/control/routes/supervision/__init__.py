"""Acting for members, and watching over them and their trades."""

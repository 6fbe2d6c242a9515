"""The bytes and the text of a user's file, whether it holds data or code."""

"""Readers and writers. Every reader turns a bad file into an InputError that names it."""

"""What a batch gives, and its files and pictures."""

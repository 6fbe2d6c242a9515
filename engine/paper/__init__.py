"""The seven figures of the paper, recomputed and compared with what it prints."""

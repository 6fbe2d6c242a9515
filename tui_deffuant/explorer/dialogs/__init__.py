"""The dialogs. Each hands its answer to whoever opened it, and changes nothing itself."""

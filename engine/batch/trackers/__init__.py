"""What watches the runs of a job. `base` has the interface, and `choice` picks them for a batch."""

"""What is simulated: settings, distributions, networks and rules. It opens no file."""

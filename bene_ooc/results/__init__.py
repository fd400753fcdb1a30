"""What is known about an answer."""

"""What ``live`` shows and asks in the terminal."""

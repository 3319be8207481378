"""Serial links and framing."""

"""The runner of the peer benchmark."""

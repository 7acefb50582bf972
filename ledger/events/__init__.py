"""The shape of events, and the reading of raw messages. Event types stand beside their rules."""

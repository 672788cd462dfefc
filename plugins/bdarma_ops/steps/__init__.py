"""One plain function per pipeline step. Steps pass references to each other, never data."""

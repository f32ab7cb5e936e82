"""Decoders: from the drawn equations to a sparse solution. One per file."""

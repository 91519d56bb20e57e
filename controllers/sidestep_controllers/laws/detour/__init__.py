"""The law that goes round a person: it bends the path ahead so that the shield need not slow it."""

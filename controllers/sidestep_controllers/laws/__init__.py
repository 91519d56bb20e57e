"""The bundled laws. Each is loaded from its file, exactly as a user's law is."""

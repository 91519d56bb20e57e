"""The step that every law shares: `prepare`, then the law, then `finish`. All of it is compiled."""

"""What every package needs: errors, messages, users' files and shared memory."""

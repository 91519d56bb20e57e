"""What acts after the law: the collision guard, the braking check and the limiter."""

"""Motions, and drives that lag them, integrated in steps of 0.1 ms."""

import numpy as np
from scipy import signal

FINE = 1e-4  # s


def moves(t):
    """Quintic moves of 0.8 rad in 1.2 s, there and back, with a rest between."""
    s = np.clip(t % 1.5 / 1.2, 0, 1)
    share = s**3 * (10 - 15 * s + 6 * s * s)
    return 0.8 * np.where(t % 3 < 1.5, share, 1 - share)


def cosine(t):
    return 0.3 * (1 - np.cos(2 * np.pi * t + 1))


def driven(motion, t, dead, denominator=(1,)):
    """At the times `t`, e^(−dead·s)/denominator(s) of the motion, which has gone on for 2 s before."""
    fine = np.arange(-2, t.max() + FINE, FINE)
    response = motion(fine - dead)
    if len(denominator) > 1:
        numerator, poles, _ = signal.cont2discrete(([1], denominator), FINE, "foh")
        response = signal.lfilter(numerator.ravel(), poles, response)
    return np.interp(t, fine, response)


def stamps(rng, rate, seconds=6.0, uneven=False):
    t = np.arange(0, seconds, 1 / rate)
    return (t + rng.uniform(-0.4, 0.4, len(t)) / rate)[rng.random(len(t)) > 0.05] if uneven else t

"""A person who walks up to the arm's path, stands there and leaves, for the tests of the shield."""

START, GOAL = ([pan, -1.25, 1.75, -2.07, -1.57, 0.0] for pan in (-1.0, 0.6))
_STEPS = [{"walk": [1.05, 0.55], "speed": 1.2}, {"stay": 3}, {"walk": [2.8, 0.55], "speed": 1.2}]
_LENS = {"look_at": [0.7, 0, 0.2], "size": [160, 96], "rate": 10, "latency": 0.03}
VISIT = {
    "robot": "ur10e",
    "law": "follower",
    "start": START,
    "moves": [{"to": GOAL, "duration": 4}],
    "floor": -0.8,
    "fixtures": [{"min": [-0.35, -0.9, -0.8], "max": [0.8, 0.9, 0]}],
    "people": [{"at": [2.8, 0.55], "does": _STEPS}],
    "cameras": [{"at": [0.9, side, 1.9]} | _LENS for side in (1.9, -1.9)],
}
STANDING = slice(3.5, 4.5)  # s, well within the person's stay

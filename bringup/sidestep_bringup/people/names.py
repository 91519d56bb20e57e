"""Which of a motion file's joints is which keypoint, under the naming schemes of common skeletons."""

import re
from collections.abc import Sequence

# The likeliest meaning comes first: "LeftShoulder" is a collar bone in a skeleton that also has a "LeftArm".
_MIDDLE = {
    "pelvis": "pelvis hips hip spinebase midhip hipcenter",
    "chest": "upperchest chestupper chest4 chest3 chest2 chest thorax spine3 spine03 spine2 spine02",
    "neck": "neck neck1 neck01 necklower lowerneck",
    "head": "head",
}
_LIMBS = {
    "elbow": "elbow forearm forearmbend lowerarm lowarm radius farm elb",
    "shoulder": "upperarm uparm uarm arm shldr shldrbend humerus shoulder sho",
    "wrist": "wrist hand wra",
    "hand": "hand handmiddle1 middle1 middle01 mid1 middleproximal",
    "knee": "knee shin calf lowerleg lowleg foreleg tibia leg kne",
    "hip": "upleg upperleg thigh thighbend femur hip leg asi",
    "ankle": "ankle foot ank",
}
_SIDES = {"left": ("left", "l"), "right": ("right", "r")}
_FILLERS = {"joint", "jnt", "jt", "bone", "bind", "position", "pos"}


def match_keypoints(names: Sequence[str]) -> dict[str, str]:
    """For each keypoint that one of `names` stands for, the first such name."""
    spellings: dict[str, str] = {}
    for name in names:
        for spelling in _spellings(name):
            spellings.setdefault(spelling, name)
    wanted = {key: words.split() for key, words in _MIDDLE.items()}
    for side, marks in _SIDES.items():
        for part, words in _LIMBS.items():
            wanted[f"{side}_{part}"] = [s for w in words.split() for m in marks for s in (m + w, w + m)]
    found: dict[str, str] = {}
    for key, choices in wanted.items():
        free = [spellings[c] for c in choices if c in spellings and spellings[c] not in found.values()]
        found |= {key: free[0]} if free else {}
    return found


def _spellings(name: str) -> list[str]:
    """In lower case with no separators, less any number of leading words, as of "mixamorig:" or "Bip01"."""
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name[-200:])]
    words = [word for word in words if word not in _FILLERS]
    sided = [k for k, word in enumerate(words) if word in ("left", "right", "l", "r")]
    return ["".join(words[k:]) for k in range(sided[-1] + 1 if sided else len(words))]

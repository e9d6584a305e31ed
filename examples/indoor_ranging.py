"""Locate a tag from its ranges to anchors on a ceiling, one of them by an echo. In metres."""

import numpy as np

import gwfast

anchors = np.array([[x, y, 3.0] for x in (0, 6, 12) for y in (0, 8)])
tag = np.array([4.2, 2.9, 1.1])
ranges = np.linalg.norm(anchors - tag, axis=1) + np.random.default_rng(0).normal(0, 0.02, 6)
ranges[4] += 2.5  # the direct path is blocked

# Anchors in one plane cannot tell below from above, so the bounds keep the tag in the room.
room = [(0, 12), (0, 8), (0, 3)]
fixes = {
    loss: gwfast.solve(anchors, ranges, loss=loss, bounds=room) for loss in ("squared", "absolute")
}

if __name__ == "__main__":
    for loss, fix in fixes.items():
        print(f"{loss}: {fix.x.round(2)}, {np.linalg.norm(fix.x - tag):.2f} m from the tag")

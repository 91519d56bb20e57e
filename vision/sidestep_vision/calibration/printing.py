"""A target as a PDF of plain rectangles, at true scale."""

from collections.abc import Iterator

import numpy as np

from sidestep_vision.calibration.target import Target

_POINTS_PER_MM = 72 / 25.4
_A4 = 297.0, 210.0  # mm, landscape
_MARGIN = 22.0  # mm round the pattern, for the captions and the printer's edge


def target_pdf(target: Target) -> bytes:
    """One page: A4 if the pattern fits on that, and else as large as it needs."""
    width, height = 1000 * target.square * target.columns, 1000 * target.square * target.rows
    page = max(_A4[0], width + 2 * _MARGIN), max(_A4[1], height + 2 * _MARGIN)
    top, bottom = height / 2 + 9, -height / 2 - 9
    lines = [
        f"{_POINTS_PER_MM:.8f} 0 0 {_POINTS_PER_MM:.8f} 0 0 cm",
        f"1 0 0 1 {page[0] / 2:.4f} {page[1] / 2:.4f} cm",
        *(f"{x:.4f} {y:.4f} {side:.4f} {side:.4f} re" for x, y, side in _black_squares(target)),
        f"f 0.2 w -50 {bottom + 1.5:.3f} m -50 {bottom:.3f} l 50 {bottom:.3f} l 50 {bottom + 1.5:.3f} l S",
        _text(-50, bottom - 4, "Print at 100%: this line is 100 mm long. Glue the sheet to something flat."),
        _text(-90, top, f"{target}. Origin in the middle; x right, y up, z out of the paper."),
    ]
    return _document("\n".join(lines), page)


def _black_squares(target: Target) -> Iterator[tuple[float, float, float]]:
    """The lower left corner and the side of each, in mm from the pattern's middle."""
    board, side = target.board(), 1000 * target.square
    for row, column in np.ndindex(target.rows, target.columns):
        if (row + column) % 2 == 0:
            yield (column - target.columns / 2) * side, (target.rows / 2 - row - 1) * side, side
    dictionary = board.getDictionary()
    cells = dictionary.markerSize + 2
    cell = 1000 * target.marker / cells
    for number, corners in zip(np.ravel(board.getIds()), board.getObjPoints(), strict=True):
        left, top, _ = 1000 * target.centred(corners)[0]
        for row, column in np.argwhere(dictionary.generateImageMarker(int(number), cells) == 0):
            yield left + column * cell, top - (row + 1) * cell, cell


def _text(x: float, y: float, text: str) -> str:
    return f"BT /F 3 Tf {x:.3f} {y:.3f} Td ({text}) Tj ET"


def _document(drawing: str, page: tuple[float, float]) -> bytes:
    box = " ".join(f"{side * _POINTS_PER_MM:.3f}" for side in page)
    objects = [
        "<< /Type /Catalog /Pages 2 0 R /ViewerPreferences << /PrintScaling /None >> >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {box}] /Contents 4 0 R "
        "/Resources << /Font << /F 5 0 R >> >> >>",
        f"<< /Length {len(drawing)} >>\nstream\n{drawing}\nendstream",
        "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>",
    ]
    text, offsets = "%PDF-1.6\n", []
    for number, body in enumerate(objects, 1):
        offsets.append(len(text))
        text += f"{number} 0 obj\n{body}\nendobj\n"
    size, table = len(objects) + 1, "".join(f"{offset:010d} 00000 n \n" for offset in offsets)
    trailer = f"trailer\n<< /Size {size} /Root 1 0 R >>\nstartxref\n{len(text)}\n%%EOF\n"
    return f"{text}xref\n0 {size}\n0000000000 65535 f \n{table}{trailer}".encode("ascii")

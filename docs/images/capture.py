"""Take the README's picture from the demo's report: python docs/images/capture.py REPORT [SECONDS]"""

import shutil
import sys
from pathlib import Path

import cv2
import numpy as np
from playwright.sync_api import sync_playwright

SEEK = "(slider, time) => { slider.value = time; slider.dispatchEvent(new Event('input')); }"
MARGIN = 14

with sync_playwright() as playwright:
    browser = playwright.chromium.launch(
        executable_path=shutil.which("chromium"), args=["--enable-unsafe-swiftshader"]
    )
    page = browser.new_page(viewport={"width": 1340, "height": 860}, device_scale_factor=1.5)
    page.goto(Path(sys.argv[1]).resolve().as_uri())
    page.wait_for_selector("body[data-plotted]")
    if len(sys.argv) > 2:
        page.locator("#time").evaluate(SEEK, sys.argv[2])
    page.wait_for_timeout(2000)  # the views sharpen once they rest
    cards, clock = page.locator(".runs").bounding_box(), page.locator(".clock").bounding_box()
    left, top = cards["x"] - MARGIN, cards["y"] - MARGIN + 2
    width, height = cards["width"] + 2 * MARGIN, clock["y"] + clock["height"] + MARGIN - top
    png = page.screenshot(clip={"x": left, "y": top, "width": width, "height": height})

picture = cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_COLOR)
full_colour = [cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444]  # keeps text crisp
cv2.imwrite(str(Path(__file__).with_name("demo.jpg")), picture, [cv2.IMWRITE_JPEG_QUALITY, 82, *full_colour])

"""Make the README's animation from the demo's report: python docs/images/capture.py out/demo/report.html"""

import shutil
import sys
from pathlib import Path

import cv2
import numpy as np
from playwright.sync_api import sync_playwright

SEEK = """(slider, time) => new Promise((done) => {
    slider.value = time;
    slider.dispatchEvent(new Event('input'));
    requestAnimationFrame(() => requestAnimationFrame(done));
})"""
SECONDS, RATE, MARGIN, QUALITY = (1.0, 11.0), 8, 10, 55

with sync_playwright() as playwright:
    browser = playwright.chromium.launch(
        executable_path=shutil.which("chromium"), args=["--enable-unsafe-swiftshader"]
    )
    page = browser.new_page(viewport={"width": 1180, "height": 1000})
    page.set_default_timeout(0)
    page.goto(Path(sys.argv[1]).resolve().as_uri())
    page.wait_for_selector("body[data-plotted]")
    page.add_style_tag(content=".run dl, .run .kind { display: none }")
    for _ in range(3):
        page.locator("canvas").first.press("ArrowDown")  # look from higher up
    cards = page.locator(".runs").bounding_box()
    left, top = cards["x"] - MARGIN, cards["y"] - MARGIN
    clip = {"x": left, "y": top, "width": cards["width"] + 2 * MARGIN, "height": cards["height"] + 2 * MARGIN}
    frames = []
    for time in np.arange(*SECONDS, 1 / RATE):
        page.locator("#time").evaluate(SEEK, time)
        frames.append(cv2.imdecode(np.frombuffer(page.screenshot(clip=clip), np.uint8), cv2.IMREAD_COLOR))

animation = cv2.Animation()  # needs OpenCV 4.11
animation.frames, animation.durations = frames, [1000 // RATE] * len(frames)
cv2.imwriteanimation(
    str(Path(__file__).with_name("demo.webp")), animation, [cv2.IMWRITE_WEBP_QUALITY, QUALITY]
)

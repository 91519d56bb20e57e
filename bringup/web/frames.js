// The slider over a capture's labelled frames.
(() => {
  const element = (id) => document.getElementById(id);
  const frames = JSON.parse(element("frames").textContent);
  const show = () => {
    const frame = frames[element("frame").value];
    element("caption").textContent = frame.caption;
    element("depth").src = frame.depth;
    element("labels").src = frame.labels;
  };
  element("frame").addEventListener("input", show);
  show();
})();

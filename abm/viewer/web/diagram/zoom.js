// Zooms the diagram by wheel or button, and pans it by dragging.

import { byId } from "../dom.js";

const NARROWEST = 300; // in the diagram's units: two or three buses
const DRAG_FROM_PX = 4;

export function makeZoomable(element, [left, top, width, height]) {
  const view = { x: left, y: top, scale: 1 };
  let drag;

  function show(x, y, scale) {
    view.scale = scale;
    view.x = Math.min(Math.max(x, left), left + width * (1 - scale));
    view.y = Math.min(Math.max(y, top), top + height * (1 - scale));
    element.setAttribute("viewBox", `${view.x} ${view.y} ${width * scale} ${height * scale}`);
    element.classList.toggle("zoomed", scale < 1);
    byId("zoom-out").disabled = scale === 1;
  }

  function zoom(factor, about = { x: view.x + (width * view.scale) / 2, y: view.y + (height * view.scale) / 2 }) {
    const scale = Math.min(Math.max(view.scale * factor, NARROWEST / width), 1);
    const ratio = scale / view.scale;
    show(about.x - (about.x - view.x) * ratio, about.y - (about.y - view.y) * ratio, scale);
  }

  element.addEventListener("wheel", (event) => {
    const pageScrolls = document.documentElement.scrollHeight > innerHeight;
    if (pageScrolls && !event.ctrlKey) return;
    event.preventDefault();
    const pointer = new DOMPoint(event.clientX, event.clientY).matrixTransform(element.getScreenCTM().inverse());
    zoom(Math.exp(event.deltaY / 400), pointer);
  });
  element.addEventListener("pointerdown", (event) => {
    drag = { ...view, clientX: event.clientX, clientY: event.clientY };
  });
  element.addEventListener("pointermove", (event) => {
    if (!drag || !event.buttons) return;
    const [dx, dy] = [event.clientX - drag.clientX, event.clientY - drag.clientY];
    if (view.scale === 1 || Math.hypot(dx, dy) < DRAG_FROM_PX) return;
    element.setPointerCapture(event.pointerId); // the drag then ends in no click on a symbol
    const pixels = element.getScreenCTM().a;
    show(drag.x - dx / pixels, drag.y - dy / pixels, view.scale);
  });
  element.addEventListener("pointerup", () => {
    drag = undefined;
  });
  byId("zoom-in").addEventListener("click", () => zoom(1 / 1.5));
  byId("zoom-out").addEventListener("click", () => zoom(1.5));
  show(left, top, 1);
}

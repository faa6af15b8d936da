// Enlarge a map in a dialog, where it can be zoomed and scrolled.
const enlarged = document.getElementById("enlarged");
const viewport = enlarged.querySelector(".viewport");
const MOST_ZOOM = 16;
let zoom = 1;

function setZoom(value) {
  const centreX = (viewport.scrollLeft + viewport.clientWidth / 2) / viewport.scrollWidth;
  const centreY = (viewport.scrollTop + viewport.clientHeight / 2) / viewport.scrollHeight;
  zoom = Math.min(Math.max(value, 1), MOST_ZOOM);
  viewport.style.setProperty("--zoom", zoom);
  viewport.scrollLeft = centreX * viewport.scrollWidth - viewport.clientWidth / 2;
  viewport.scrollTop = centreY * viewport.scrollHeight - viewport.clientHeight / 2;
}

for (const figure of document.querySelectorAll("#plans figure")) {
  const map = figure.querySelector("svg");
  const enlarge = () => {
    enlarged.querySelector(".title").replaceChildren(figure.querySelector("figcaption").cloneNode(true));
    viewport.replaceChildren(map.cloneNode(true));
    enlarged.showModal();
    setZoom(1);
  };
  map.addEventListener("click", enlarge);
  figure.querySelector("button").addEventListener("click", enlarge);
}
document.getElementById("zoom-in").addEventListener("click", () => setZoom(zoom * 2));
document.getElementById("zoom-out").addEventListener("click", () => setZoom(zoom / 2));
document.getElementById("close").addEventListener("click", () => enlarged.close());
window.addEventListener("beforeprint", () => enlarged.close());

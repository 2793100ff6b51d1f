function startPlan() {
  const plan = document.getElementById("plan");
  if (!plan) return;
  const bar = document.getElementById("scale");
  const [, , fullWidth, fullHeight] = plan.getAttribute("viewBox").split(" ").map(Number);
  const PRINTED_PIXELS = 600;
  const labels = [...plan.querySelectorAll(".at")].map((symbol) => {
    const text = symbol.querySelector("text");
    // A hidden label has no width to measure.
    text.removeAttribute("display");
    return { text, x: +symbol.dataset.x, y: +symbol.dataset.y, width: text.getComputedTextLength(), minor: symbol.matches(".point, .design") };
  });
  let view = { x: 0, y: 0, width: fullWidth };

  // Each label takes the first free corner of its symbol, in order of importance, or is hidden.
  function placeLabels(k) {
    const [right, bottom] = [view.width / k, (view.width * fullHeight) / fullWidth / k];
    const seen = labels.map((label) => ({ ...label, x: (label.x - view.x) / k, y: (label.y - view.y) / k }));
    const inView = seen.filter(({ x, y }) => x > 0 && y > 0 && x < right && y < bottom);
    const around = ({ x, y }) => [x - 4, y - 4, x + 4, y + 4];
    const taken = inView.filter(({ minor }) => !minor).map(around);
    const pegs = inView.filter(({ minor }) => minor).map(around);
    const isCrowded = inView.length > (right * bottom) / 3000;
    for (const { text } of seen) text.style.display = "none";
    for (const { text, x, y, width, minor } of inView) {
      if (minor && isCrowded) continue;
      for (const [dx, dy] of [[7, -6], [7, 15], [-7 - width, -6], [-7 - width, 15]]) {
        const box = [x + dx - 1, y + dy - 11, x + dx + width + 1, y + dy + 2];
        if (box[0] < 0 || box[1] < 0 || box[2] > right || box[3] > bottom) continue;
        const covers = (other) => box[0] < other[2] && other[0] < box[2] && box[1] < other[3] && other[1] < box[3];
        // A peg's name over other pegs could be read as theirs.
        if (taken.some(covers) || (minor && pegs.some(covers))) continue;
        taken.push(box);
        text.setAttribute("x", dx);
        text.setAttribute("y", dy);
        text.style.display = "";
        break;
      }
    }
  }

  function draw(pixels = plan.clientWidth) {
    if (!pixels) return;
    const k = view.width / pixels;
    plan.setAttribute("viewBox", `${view.x} ${view.y} ${view.width} ${(view.width * fullHeight) / fullWidth}`);
    plan.style.setProperty("--k", k);
    plan.classList.toggle("zoomed", view.width < fullWidth);
    const across = view.width * plan.dataset.metres;
    const power = 10 ** Math.floor(Math.log10(across / 4));
    const metres = power * [5, 2, 1].find((step) => step * power <= across / 4);
    bar.style.width = `${(100 * metres) / across}%`;
    bar.textContent = `${+metres.toPrecision(1)} ${bar.dataset.unit}`;
    placeLabels(k);
  }

  function zoom(factor, clientX, clientY) {
    const box = plan.getBoundingClientRect();
    const width = Math.min(Math.max(view.width / factor, fullWidth / 2000), fullWidth * 1000);
    const shrink = (view.width - width) / box.width;
    const x = clientX === undefined ? box.width / 2 : clientX - box.left;
    const y = clientY === undefined ? box.height / 2 : clientY - box.top;
    view = { x: view.x + x * shrink, y: view.y + y * shrink, width };
    draw();
  }

  function reset(pixels) {
    view = { x: 0, y: 0, width: fullWidth };
    draw(pixels);
  }

  const pointers = new Map();
  plan.addEventListener("pointerdown", (event) => {
    plan.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event);
  });
  plan.addEventListener("pointermove", (event) => {
    const before = pointers.get(event.pointerId);
    if (!before) return;
    pointers.set(event.pointerId, event);
    const other = [...pointers.values()].find((pointer) => pointer !== event);
    if (other) {
      const apart = (pointer) => Math.hypot(pointer.clientX - other.clientX, pointer.clientY - other.clientY) || 1;
      zoom(apart(event) / apart(before), other.clientX, other.clientY);
      return;
    }
    const k = view.width / plan.clientWidth;
    view.x -= (event.clientX - before.clientX) * k;
    view.y -= (event.clientY - before.clientY) * k;
    draw();
  });
  for (const name of ["pointerup", "pointercancel"]) plan.addEventListener(name, (event) => pointers.delete(event.pointerId));
  // Until the plan is clicked, the wheel scrolls the page past it.
  plan.addEventListener("wheel", (event) => {
    if (document.activeElement !== plan && !event.ctrlKey) return;
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.3 : 1 / 1.3, event.clientX, event.clientY);
  }, { passive: false });
  document.getElementById("zoom-in").addEventListener("click", () => zoom(2));
  document.getElementById("zoom-out").addEventListener("click", () => zoom(0.5));
  document.getElementById("zoom-reset").addEventListener("click", () => reset());
  addEventListener("resize", () => draw());
  addEventListener("beforeprint", () => reset(PRINTED_PIXELS));
  addEventListener("afterprint", () => draw());
  draw();
}
startPlan();

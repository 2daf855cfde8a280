for (const head of document.querySelectorAll("th")) {
  const sort = () => {
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of head.parentNode.children) other.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const body = head.closest("table").tBodies[0];
    const order = (above, below) => {
      const [a, b] = [above.cells[head.cellIndex], below.cells[head.cellIndex]];
      const [x, y] = [parseFloat(a.dataset.sort), parseFloat(b.dataset.sort)];
      // Missing numbers go last in either direction.
      if (!isNaN(x) || !isNaN(y)) return isNaN(x) - isNaN(y) || sign * (x - y);
      return sign * a.textContent.localeCompare(b.textContent, "en", { numeric: true });
    };
    body.append(...Array.from(body.rows).sort(order));
  };
  head.tabIndex = 0;
  head.addEventListener("click", sort);
  head.addEventListener("keydown", (event) => event.key === "Enter" && sort());
}
// A diagram that is wider than the screen starts at its first box.
for (const panel of document.querySelectorAll(".panel")) {
  const first = panel.querySelector("rect[rx]")?.getBoundingClientRect();
  if (first) panel.scrollLeft = first.x + first.width / 2 - panel.getBoundingClientRect().x - panel.clientWidth / 2;
}
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((part) => (part.open = true)));

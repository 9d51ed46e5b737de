// A table that is too wide breaks its long names, if that makes it fit. Done for every table in
// the stylesheet, that would also break short names which a wordy column crowds.
(() => {
  const isTooWide = (box) => box.scrollWidth > box.clientWidth;

  function fitTables() {
    for (const box of document.querySelectorAll(".table")) {
      box.classList.remove("tight");
      if (!isTooWide(box)) continue;
      box.classList.add("tight");
      if (isTooWide(box)) box.classList.remove("tight");
    }
  }

  fitTables();
  addEventListener("resize", fitTables);
  for (const name of ["live:updated", "toggle"]) document.addEventListener(name, fitTables, true);
})();

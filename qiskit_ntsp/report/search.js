const box = document.getElementById("search");
const matches = document.getElementById("matches");
const rows = [...document.querySelectorAll(".listing tbody tr")].map((row) => ({
  row,
  cells: [...row.querySelectorAll("td:not(.n)")].map((cell) => cell.textContent.toLowerCase()),
}));

function search() {
  const wanted = box.value.trim().toLowerCase();
  let count = 0;
  for (const { row, cells } of rows) {
    row.hidden = !cells.some((cell) => cell.includes(wanted));
    count += !row.hidden;
  }
  for (const part of document.querySelectorAll("section, .listing")) {
    part.hidden = Boolean(wanted) && !part.querySelector("tbody tr:not([hidden])");
  }
  document.body.classList.toggle("searching", Boolean(wanted));
  matches.textContent = wanted ? `${count} of the listed rows ${count === 1 ? "matches" : "match"}.` : "";
}

box.addEventListener("input", search);
box.parentElement.hidden = false;

// What the laboratory put into the page: its name and keys, the standards' tables, and the words
// of its papers' layouts.

export const CONSTANTS = JSON.parse(document.getElementById("constants").textContent);

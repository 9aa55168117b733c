// Read the data that the laboratory put into the page: its name, its keys and the standards' tables.

export const CONSTANTS = JSON.parse(document.getElementById("constants").textContent);

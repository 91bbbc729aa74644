// The theme opens a page's source in a new tab, where a notebook shows as raw JSON. Save it instead.
document.addEventListener("DOMContentLoaded", () => {
  for (const link of document.querySelectorAll(".btn-download-source-button")) {
    link.removeAttribute("target");
    link.download = "";
  }
});

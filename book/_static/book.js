// The theme opens a page's source in a new tab, where a notebook shows as raw JSON. Save it instead.
document.addEventListener("DOMContentLoaded", () => {
  const link = document.querySelector(".btn-download-source-button");
  if (!link) return;
  link.removeAttribute("target");
  link.download = link.href.split("/").pop();
  if (location.protocol !== "file:" || !link.download.endsWith(".ipynb")) return;

  // From the disk a page may load a script but may not download a file, so `machrep build` also
  // writes each notebook as a script.
  const script = document.createElement("script");
  script.src = link.href + ".js";
  script.onload = () => (link.href = URL.createObjectURL(new Blob([window.notebookSource])));
  document.head.append(script);
});

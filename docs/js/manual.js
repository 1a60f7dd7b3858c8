// The search reads a leading dash as "without this word", so it would never find a flag such as --sample-days.
document.querySelector(".md-search__input")?.addEventListener("input", ({ target }) => {
  const words = target.value.replace(/(^|\s)--(?=\w)/g, "$1");
  if (words !== target.value) target.value = words;
});

// Tab closes the search, so its list of results would be a stop that cannot be seen. The arrow keys reach the results.
document.querySelector(".md-search__scrollwrap")?.setAttribute("tabindex", "-1");
document.getElementById("__drawer")?.setAttribute("aria-label", "Menu");

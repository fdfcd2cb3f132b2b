// The button that switches between the light and the dark theme, and remembers the choice.
import { byId } from "./dom.js";

const THEME_KEY = "gcdump-theme";

// A sandboxed frame may not use storage, and the choice then lasts only as long as the page.
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}

export function offerThemes() {
  const root = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)");
  const stored = withStorage((storage) => storage.getItem(THEME_KEY));
  if (stored === "light" || stored === "dark") root.dataset.theme = stored;
  const other = () => {
    const isDark = root.dataset.theme ? root.dataset.theme === "dark" : system.matches;
    return isDark ? "light" : "dark";
  };
  const label = () => {
    byId("theme").textContent = other() === "dark" ? "Dark theme" : "Light theme";
  };
  byId("theme").addEventListener("click", () => {
    root.dataset.theme = other();
    withStorage((storage) => storage.setItem(THEME_KEY, root.dataset.theme));
    label();
  });
  system.addEventListener("change", label);
  label();
}

// The page's address, such as `#finding-0123?search=cache`, and the browser's history.

// A frame that is filled by `srcdoc` has no address, and shares its history with the page around it.
export const HAS_ADDRESS = location.protocol !== "about:";

/** `place` is a section, a finding or a type, and `searches` has the text of each search box. */
export function readAddress() {
  const [, place, query] = (HAS_ADDRESS ? location.hash : "").match(/^#?([^?]*)\??(.*)/);
  return { place, searches: new URLSearchParams(query) };
}

/** With `isNew`, Back returns to the present address, unless that is the same one. */
export function writeAddress({ place, searches }, state, isNew) {
  if (!HAS_ADDRESS) return;
  const hash = place + (searches.size > 0 ? `?${searches}` : "");
  const address = new URL(location.href);
  address.hash = hash;
  const method = isNew && address.href !== location.href ? "pushState" : "replaceState";
  try {
    history[method](state, "", address);
  } catch {
    // A sandbox may refuse, and so does Safari after many calls. The page works without it.
  }
}

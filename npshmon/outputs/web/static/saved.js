// What the browser keeps: the units and the user's name for good, and the token until the tab closes.

function kept(storage, key) {
  let value = null; // serves alone where the browser refuses storage
  try {
    value = window[storage].getItem(key);
  } catch {}
  return {
    get: () => value,
    set(next) {
      value = next;
      try {
        window[storage].setItem(key, next);
      } catch {}
    },
  };
}

export const display = kept("localStorage", "npshmon.units");
export const user = kept("localStorage", "npshmon.user");
export const token = kept("sessionStorage", "npshmon.token");

/** Take a token out of the address, so that it is not bookmarked or passed on with it. */
function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!given) return;
  token.set(given);
  history.replaceState(null, "", location.pathname + location.search);
}

takeToken();
addEventListener("hashchange", takeToken);

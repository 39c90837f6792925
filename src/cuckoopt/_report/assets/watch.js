// While `cuckoopt report --watch` rewrites the file, the page follows it, but not under the hands
// of a reader who is using it.

const IDLE_MILLISECONDS = 15000;
let reloading;

function reloadWhenIdle() {
  clearTimeout(reloading);
  reloading = setTimeout(() => {
    if (document.querySelector("#clear:enabled, [aria-sort]")) reloadWhenIdle();
    else location.reload();
  }, IDLE_MILLISECONDS);
}

for (const kind of ["pointermove", "keydown", "scroll"]) addEventListener(kind, reloadWhenIdle);
reloadWhenIdle();

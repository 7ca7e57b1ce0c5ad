// What outlasts a reload. Where the browser's storage is full, it still lasts as long as the page.

/**
 * @template T
 * @param {Storage} storage
 * @param {string} name
 * @param {T} initial
 * @returns {{ get: () => T, set: (value: T) => void }}
 */
export function saved(storage, name, initial) {
  const key = `confed.${name}`;
  let value = JSON.parse(storage.getItem(key) ?? "null") ?? initial;
  return {
    get: () => value,
    set(next) {
      value = next;
      try {
        storage.setItem(key, JSON.stringify(next));
      } catch {
        storage.removeItem(key);
      }
    },
  };
}

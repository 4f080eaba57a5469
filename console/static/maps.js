// A helper for maps that are filled as they are used.

// Returns the value under the key, after storing what `create` returns if there was none.
export function getOrCreate(map, key, create) {
  if (!map.has(key)) map.set(key, create());
  return map.get(key);
}

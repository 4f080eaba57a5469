// Describing elements, and bringing the document in line with a description. Strings only ever become text nodes or
// attribute values, so no name can become markup.

const SVG = "http://www.w3.org/2000/svg";

// "tag.class.class". An attribute that starts with "on" is a listener, and one that starts with "." a property.
export function h(name, attributes, ...children) {
  if (attributes?.constructor !== Object || attributes.isElement) {
    children.unshift(attributes);
    attributes = {};
  }
  const [tag, ...classes] = name.split(".");
  if (attributes.class) classes.push(attributes.class);
  attributes.class = classes.join(" ") || null;
  return { isElement: true, tag, attributes, children };
}

export function patch(parent, children) {
  const before = parent.described ?? new Map();
  const after = (parent.described = new Map());
  flatten(children, "", after);
  for (const [key, old] of before) {
    if (after.get(key)?.tag !== old.tag) {
      old.node.remove();
      before.delete(key);
    }
  }
  let next = parent.firstChild;
  for (const [key, child] of after) {
    const old = before.get(key);
    const node = (child.node = old?.node ?? create(child, parent));
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
    if (child === old) continue;
    if (child.tag !== "#text") update(node, child, old);
    else if (child.text !== old?.text) node.data = child.text;
  }
}

// A child without a key is known by its place, which a child that is left out keeps.
function flatten(children, path, into) {
  children.forEach((child, k) => {
    if (Array.isArray(child)) flatten(child, `${path}${k}.`, into);
    else if (child?.isElement)
      into.set(path + (child.attributes.key === undefined ? k : `=${child.attributes.key}`), child);
    else if (typeof child === "number" || (typeof child === "string" && child))
      into.set(path + k, { tag: "#text", text: String(child) });
  });
}

function create({ tag }, parent) {
  if (tag === "#text") return document.createTextNode("");
  return tag === "svg" || parent.namespaceURI === SVG
    ? document.createElementNS(SVG, tag)
    : document.createElement(tag);
}

function update(node, { attributes, children }, old) {
  const before = old?.attributes ?? {};
  if (children.length || old?.children.length) patch(node, children);
  for (const name in before) if (!(name in attributes)) set(node, name, null);
  for (const name in attributes) if (attributes[name] !== before[name]) set(node, name, attributes[name]);
  if (!old && attributes.autofocus) queueMicrotask(() => node.focus());
}

function set(node, name, value) {
  if (name === "key" || name === "autofocus") return;
  if (name.startsWith("on")) node[name] = value;
  else if (name.startsWith(".")) node[name.slice(1)] = value;
  else if (value === null || value === undefined || value === false) node.removeAttribute(name);
  else node.setAttribute(name, value === true ? "" : value);
}

const ruler = document.createElement("canvas").getContext("2d");
const widths = new Map();

export function textWidth(text, size, weight = 400) {
  const key = `${weight} ${size} ${text}`;
  if (!widths.has(key)) {
    ruler.font = `${weight} ${size}px ${getComputedStyle(document.body).fontFamily}`;
    widths.set(key, ruler.measureText(text).width);
  }
  return widths.get(key);
}

export function clipped(text, most, size, weight) {
  let kept = text.slice(0, 60);
  while (kept.length > 1 && textWidth(kept === text ? kept : `${kept}…`, size, weight) > most) kept = kept.slice(0, -1);
  return kept === text ? text : `${kept}…`;
}

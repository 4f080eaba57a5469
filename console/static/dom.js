// A small virtual DOM: `h` describes an element, and `patch` brings the document in line with a description. Strings
// only ever become text nodes or attribute values, so no name can become markup.

import { getOrCreate } from "./maps.js";

const SVG_NAMESPACE = "http://www.w3.org/2000/svg";

// Describes an element. `name` is "tag.class.class", and the attributes may be left out. An attribute that starts with
// "on" is a listener, and one that starts with "." is a property. A child that is false, null or empty is skipped.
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

// Makes the children of a node match the descriptions, and keeps the nodes of those that were there before.
export function patch(parent, children) {
  const before = parent.described ?? new Map();
  const after = new Map();
  parent.described = after;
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
    const node = old?.node ?? createNode(child, parent);
    child.node = node;
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
    if (child === old) continue;
    if (child.tag !== "#text") updateNode(node, child, old);
    else if (child.text !== old?.text) node.data = child.text;
  }
}

// Puts nested children into a map by their keys. A child without a key is known by its position, which a skipped child
// keeps.
function flatten(children, path, into) {
  children.forEach((child, k) => {
    if (Array.isArray(child)) flatten(child, `${path}${k}.`, into);
    else if (child?.isElement) {
      into.set(path + (child.attributes.key === undefined ? k : `=${child.attributes.key}`), child);
    } else if (typeof child === "number" || (typeof child === "string" && child)) {
      into.set(path + k, { tag: "#text", text: String(child) });
    }
  });
}

function createNode({ tag }, parent) {
  if (tag === "#text") return document.createTextNode("");
  return tag === "svg" || parent.namespaceURI === SVG_NAMESPACE
    ? document.createElementNS(SVG_NAMESPACE, tag)
    : document.createElement(tag);
}

function updateNode(node, { attributes, children }, old) {
  const before = old?.attributes ?? {};
  if (children.length || old?.children.length) patch(node, children);
  for (const name in before) if (!(name in attributes)) setAttribute(node, name, null);
  for (const name in attributes) if (attributes[name] !== before[name]) setAttribute(node, name, attributes[name]);
  if (!old && attributes.autofocus) queueMicrotask(() => node.focus());
}

function setAttribute(node, name, value) {
  if (name === "key" || name === "autofocus") return;
  if (name.startsWith("on")) node[name] = value;
  else if (name.startsWith(".")) node[name.slice(1)] = value;
  else if (value === null || value === undefined || value === false) node.removeAttribute(name);
  else node.setAttribute(name, value === true ? "" : value);
}

const ruler = document.createElement("canvas").getContext("2d");
const cachedWidths = new Map();

// Returns the width of a text in pixels, in the page's font.
export function textWidth(text, size, weight = 400) {
  return getOrCreate(cachedWidths, `${weight} ${size} ${text}`, () => {
    ruler.font = `${weight} ${size}px ${getComputedStyle(document.body).fontFamily}`;
    return ruler.measureText(text).width;
  });
}

// Returns the text, cut short with an ellipsis if it is wider than `maxWidth` pixels.
export function clipText(text, maxWidth, size, weight) {
  let prefix = text.slice(0, 60);
  while (prefix.length > 1 && textWidth(prefix === text ? prefix : `${prefix}…`, size, weight) > maxWidth) {
    prefix = prefix.slice(0, -1);
  }
  return prefix === text ? text : `${prefix}…`;
}

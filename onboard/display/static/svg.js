// Builds SVG elements. Text goes in as text, never as markup.
export function shape(name, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children);
  return element;
}

export const label = (x, y, text, style = "") => shape("text", { x, y, class: style }, text);

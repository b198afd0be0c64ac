/** Databases refuse NUL, and half of a surrogate pair has no UTF-8. */
export function isStorable(text: string): boolean {
  return !text.includes('\0') && text.isWellFormed();
}

export function capitalized(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

export function kebabCase(name: string): string {
  return name.replace(/(?<=[a-z\d])(?=[A-Z])|[_ ]/g, '-').toLowerCase();
}

/** `OrderListView` is "Order List". */
export function displayName(className: string): string {
  const stem = className.replace(/(?<=.)(API)?View(Set)?$/, '');
  return stem.replace(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, ' ');
}

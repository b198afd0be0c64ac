/** The logo, and the favicon: without one, a browser would make an extra request for it. */
export const ICON = `data:image/svg+xml,${encodeURIComponent(
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">' +
    '<rect width="32" height="32" rx="8" fill="#4f46e5"/>' +
    '<path d="M13 9c-4 0-1 7-5 7 4 0 1 7 5 7m6-14c4 0 1 7 5 7-4 0-1 7-5 7" fill="none" ' +
    'stroke="#fff" stroke-width="2.2" stroke-linecap="round" stroke-linejoin="round"/></svg>',
)}`;

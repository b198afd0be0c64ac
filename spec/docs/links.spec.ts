import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { MANUAL, ROOT, proseOf } from './markdown.js';

const PAGES = [
  ...MANUAL,
  'example-app/README.md',
  'example-app/conduit/README.md',
  'spec/conformance/README.md',
];

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(page) {
  const anchors = new Set();
  for (const [, heading] of proseOf(page).matchAll(/^#+ (.+)$/gm)) {
    const slug = heading
      .replace(/\]\(.*?\)/g, '')
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.add(anchor);
  }
  return anchors;
}

function relativeLinksOf(page) {
  const prose = proseOf(page).replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\(([^)\s]+)|^\[[^\]]+\]: +(\S+)/gm)]
    .map(([, inline, reference]) => inline ?? reference)
    .filter((link) => !/^[a-z]+:/.test(link));
}

function resolves(page, link) {
  const [path, anchor] = link.split('#').map(decodeURIComponent);
  const target = path ? join(dirname(page), path) : page;
  return existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).has(anchor));
}

describe('the links in the Markdown files', () => {
  it('lead to files and headings that exist', () => {
    const broken = PAGES.flatMap((page) =>
      relativeLinksOf(page)
        .filter((link) => !resolves(page, link))
        .map((link) => `${page}: ${link}`),
    );

    expect(broken).to.deep.equal([]);
  });

  it('lead from the README to every page of the manual', () => {
    expect(relativeLinksOf('README.md')).to.include.members(MANUAL.slice(1));
  });
});

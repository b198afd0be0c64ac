export const GENRES = ['drama', 'fiction', 'history', 'poetry', 'science'] as const;

const ROWS: [string, (typeof GENRES)[number], number, string | null][] = [
  ['Night Trains', 'fiction', 320, '1999-04-12'],
  ['Counting Stars', 'science', 210, '2005-09-01'],
  ['River Songs', 'poetry', 64, null],
  ['Harbour Towns', 'history', 480, '1987-02-20'],
  ['Winter Garden', 'fiction', 275, '2012-11-05'],
  ['Atoms at Night', 'science', 150, '2018-06-30'],
  ['Giving 100% Daily', 'science', 98, '2020-01-01'],
  ['Over 1000 Islands', 'history', 530, '1975-08-15'],
  ['Using snake_case', 'science', 120, '2021-03-03'],
  ['The Snake-Case Files', 'fiction', 305, null],
  ['Blue River, Red River', 'fiction', 412, '2001-07-19'],
  ['Kings of the River', 'history', 615, '1993-10-10'],
  ['Evening Verses', 'poetry', 48, '1968-05-25'],
  ['Maps of the Night Sky', 'science', 200, '2010-12-31'],
  ['Salt and Stone', 'history', 350, '2000-01-01'],
  ['Dawn at the Café', 'fiction', 188, '2016-02-29'],
  ['Quiet Gardens', 'poetry', 72, '2008-04-04'],
  ['Iron Roads', 'history', 300, '1982-09-09'],
  ['Yellow Fields', 'fiction', 240, null],
  ['Learning C++ (Slowly)', 'science', 720, '2014-08-08'],
  ['Field Notes', 'poetry', 100, '1996-03-17'],
  ['Paper Boats', 'fiction', 132, '2019-12-31'],
  ['Journey by Night', 'fiction', 390, '1990-06-06'],
  ['Volcano Years', 'science', 264, '2003-01-23'],
  ['Xylophone Hours', 'poetry', 56, '2022-10-02'],
];

export const BOOKS = ROWS.map(([title, genre, pages, published], index) => {
  const id = index + 1;
  return {
    id,
    title,
    isbn: `978${String(id).padStart(10, '0')}`,
    pages,
    genre,
    published,
    in_stock: id % 3 !== 0,
    owner: id % 2 === 1 ? 'alice' : 'bob',
    access_code: `code-${id}`,
  };
});

export type Book = (typeof BOOKS)[number];

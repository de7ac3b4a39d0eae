// The tree of paths. Only the rows in sight are elements, as a table may have tens of thousands of paths.

import { $, Latest, api, button, count, digits, el, problem } from './common.js';

const rowHeight = 24;
const loading = new Latest($('paths'));
let all = [];
let shown = [];
let complete = true;
let cursor;
let chosen;
let actions;

// start takes what to do with a path: choose it, search in it, and write a query for it.
export function start(given) { actions = given; }

export function load(source) {
  all = [];
  cursor = undefined;
  list();
  if (!source?.column || source.view) {
    loading.stop();
    $('path-info').replaceChildren(source ? `${source.view ? 'A view' : 'A table without XML'} has no paths.` : '');
    return;
  }
  $('path-info').replaceChildren('Reading paths…');
  loading.run(async signal => {
    const reply = await api('paths', { query: { table: source.table, column: source.column }, signal });
    ({ paths: all, complete } = reply);
    link();
    list();
    describe();
  }, error => $('path-info').replaceChildren(problem(error)));
}

// link joins the paths into a tree, and opens as many levels of it as make a short list.
function link() {
  const line = [];
  const perLevel = [];
  for (const path of all) {
    path.parent = line[path.depth - 1];
    if (path.parent) path.parent.open = false;
    line[path.depth] = path;
    perLevel[path.depth] = (perLevel[path.depth] ?? 0) + 1;
  }
  let levels = 1;
  for (let rows = perLevel[0] + perLevel[1]; (rows += perLevel[levels + 1]) <= 45;) levels++;
  for (const path of all) if ('open' in path) path.open = path.depth < levels;
}

function xpathOf(path) {
  let xpath = '';
  for (; path; path = path.parent) xpath = `/${path.name}${xpath}`;
  return xpath;
}

const filter = () => $('path-filter').value.trim().toLowerCase();

function list() {
  const wanted = filter();
  if (wanted) {
    const matches = path => (wanted.includes('/') ? xpathOf(path) : path.name).toLowerCase().includes(wanted);
    shown = all.filter(matches).sort((a, b) => b.nodes - a.nodes);
  } else {
    shown = all.filter(path => (path.visible = !path.parent || (path.parent.visible && path.parent.open)));
  }
  $('path-rows').style.height = `${shown.length * rowHeight}px`;
  draw();
}

function draw() {
  const { scrollTop, clientHeight } = $('paths');
  const first = Math.max(0, Math.floor(scrollTop / rowHeight) - 10);
  const rows = shown.slice(first, first + Math.ceil(clientHeight / rowHeight) + 20).map((path, i) => row(path, first + i));
  $('path-rows').replaceChildren(...rows);
  $('paths').setAttribute('aria-activedescendant', rows.find(element => element.classList.contains('cursor'))?.id ?? '');
}

function row(path, place) {
  const flat = filter() !== '';
  const xpath = xpathOf(path);
  const name = el('span', 'name', el('bdi', '', flat && el('span', 'context', `${xpathOf(path.parent)}/`), el('span', path.name[0] === '@' && 'attribute', path.name)));
  name.classList.toggle('keep-end', flat);
  const element = el('div', path === cursor ? 'path cursor' : 'path', !flat && el('span', 'twist'), name, el('span', 'count', digits(path.nodes)));
  Object.assign(element, { id: `path-${place}`, role: 'treeitem', title: xpath, ariaLevel: flat ? 1 : path.depth + 1, ariaSelected: xpath === chosen, path });
  if (!flat && 'open' in path) element.ariaExpanded = path.open;
  element.style.top = `${place * rowHeight}px`;
  element.style.paddingLeft = flat ? '14px' : `min(${6 + path.depth * 12}px, 55%)`;
  return element;
}

function describe(path = cursor) {
  if (!path) {
    const summary = filter() ? `${digits(shown.length)} of ${count(all.length, 'path')}.` : `${count(all.length, 'path')}.`;
    $('path-info').replaceChildren(summary, complete ? '' : ' Some are past the limit of the index, and left out.',
      all.length ? ' Click one to search within it or, under SQL, to write a query for it.' : '');
    return;
  }
  const xpath = xpathOf(path);
  const anywhere = `//${path.name}`;
  $('path-info').replaceChildren(
    el('div', '', el('code', '', xpath)),
    el('div', '', `${count(path.nodes, 'node')} in ${count(path.documents, 'document')}`),
    el('div', '', button(`Search ${anywhere}`, () => actions.search(anywhere)), button('Write SQL', () => actions.write(xpath))),
    el('div', '', path.sample ? `“${path.sample}”` : ''),
    el('div', '', path.namespace ?? ''));
}

// mark shows which path is the scope of the search.
export function mark(xpath) {
  chosen = xpath;
  draw();
}

function moveTo(path) {
  if (!path) return;
  cursor = path;
  const top = shown.indexOf(path) * rowHeight;
  const box = $('paths');
  box.scrollTop = Math.min(top, Math.max(box.scrollTop, top + rowHeight - box.clientHeight));
  draw();
  describe();
}

function unfold(path, open) {
  if (!('open' in path) || path.open === open || filter()) return false;
  path.open = open;
  list();
  return true;
}

function choose(path) {
  unfold(path, true);
  moveTo(path);
  actions.choose(xpathOf(path));
}

$('paths').addEventListener('click', ({ target }) => {
  const path = target.closest('.path')?.path;
  if (path && !(target.matches('.twist') && unfold(path, !path.open))) choose(path);
});
$('paths').addEventListener('keydown', event => {
  const at = shown.indexOf(cursor);
  const step = by => moveTo(shown[Math.max(0, Math.min(shown.length - 1, at + by))]);
  const action = {
    ArrowDown: () => step(1),
    ArrowUp: () => (at > 0 ? step(-1) : $('path-filter').focus()),
    PageDown: () => step(15),
    PageUp: () => step(-15),
    Home: () => step(-Infinity),
    End: () => step(Infinity),
    ArrowRight: () => (at >= 0 && unfold(cursor, true)) || step(1),
    ArrowLeft: () => at >= 0 && !unfold(cursor, false) && !filter() && moveTo(cursor.parent),
    Enter: () => at >= 0 && choose(cursor),
  }[event.key];
  if (!action) return;
  event.preventDefault();
  action();
});
$('path-filter').addEventListener('input', () => {
  cursor = undefined;
  $('paths').scrollTop = 0;
  list();
  describe();
});
$('path-filter').addEventListener('keydown', event => {
  if (event.key !== 'ArrowDown' && event.key !== 'Enter') return;
  event.preventDefault();
  $('paths').focus();
  moveTo(shown[0]);
});
$('paths').addEventListener('scroll', draw);
new ResizeObserver(draw).observe($('paths'));

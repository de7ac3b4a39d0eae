// Joins the parts. The view, the table and the search are in the address, so Back and bookmarks work.

import { $, api, count, kept, quoteName, quoteText, signIn } from './common.js';
import * as paths from './paths.js';
import * as search from './search.js';
import * as sql from './sql.js';
import * as viewer from './viewer.js';

// sources has an entry for each XML column, and one for each table that has none.
let sources = [];
let source;
let searched;

const state = () => ({ view: 'search', q: '', in: '', ...Object.fromEntries(new URLSearchParams(location.hash.slice(1))) });

function go(changes) {
  const entries = Object.entries({ ...state(), ...changes }).filter(([name, value]) => value && !(name === 'view' && value === 'search'));
  const hash = `#${new URLSearchParams(entries)}`;
  if (hash !== (location.hash || '#')) history.pushState(null, '', hash);
  show();
}

function show() {
  const { view, table, q, in: scope } = state();
  for (const name of ['search', 'sql']) {
    const shown = (view === 'sql') === (name === 'sql');
    $(`${name}-view`).hidden = !shown;
    $(`tab-${name}`).ariaPressed = shown;
  }
  const wanted = sources.find(({ label }) => label === table) ?? sources.find(({ column }) => column) ?? sources[0];
  if (wanted !== source) {
    source = wanted;
    $('table').value = source?.label;
    $('columns').textContent = source?.columns.map(({ name, type }) => `${name} ${type}`).join(', ') ?? '';
    paths.load(source);
  }
  paths.mark(scope);
  const asked = JSON.stringify([source?.label, q, scope]);
  if (view !== 'sql' && asked !== searched) {
    searched = asked;
    $('words').value = q;
    $('scope').value = scope;
    search.find(source, q, scope);
  }
}

async function loadTables() {
  const { database, account, tables, read_only: readOnly, protected: guarded } = await api('tables');
  document.title = `${database} · xmldb`;
  $('database').textContent = database;
  $('account').textContent = [guarded && account, readOnly && 'read-only'].filter(Boolean).join(' · ');
  $('sign-out').hidden = !guarded;
  sources = tables.flatMap(({ name: table, view, rows, columns }) => {
    const xml = columns.filter(({ type }) => /^XML(\(.*\))?$/.test(type)).map(({ name }) => name);
    return (xml.length ? xml : ['']).map(column => ({ table, column, view, rows, columns, label: xml.length > 1 ? `${table}.${column}` : table }));
  });
  $('table').replaceChildren(...sources.map(({ label, view, rows }) => new Option(`${label} · ${view ? 'view' : count(rows, 'row')}`, label)));
  $('table').disabled = sources.length === 0;
  searched = undefined;
  show();
}

function refresh() {
  $('failure').hidden = true;
  loadTables().catch(error => Object.assign($('failure'), { hidden: error.status === 401, textContent: error.message }));
}

function submit(scope = $('scope').value) {
  searched = undefined;
  go({ view: 'search', table: source?.label, q: $('words').value.trim(), in: scope.trim() });
}

// writeQuery writes and runs the SQL for some words within an XPath. Either may be empty.
function writeQuery(words, xpath) {
  const name = text => (['doc', 'name', 'id'].includes(text) ? text : quoteName(text));
  const column = `t.${name(source.column)}`;
  const label = source.columns.find(c => c.name === 'name') ?? source.columns.find(c => c.key === 'PRI');
  const subject = xpath ? 'p.node' : column;
  const outputs = [label && `t.${name(label.name)}`, xpath && 'p.path', words && 'score() AS score', words ? `snippet(${subject}) AS snippet` : xpath ? 'p.text' : column];
  sql.write([
    `SELECT ${outputs.filter(Boolean).join(', ')}`,
    `FROM ${quoteName(source.table)} t${xpath && `, xml_nodes(${column}, ${quoteText(xpath)}) p`}`,
    words && `WHERE contains(${subject}, ${quoteText(words)})\nORDER BY score DESC`,
    `LIMIT ${words ? 20 : 100}`,
  ].filter(Boolean).join('\n'));
  go({ view: 'sql' });
  sql.run();
}

function focusOn(view, field) {
  go({ view });
  $(field).focus();
}

paths.start({
  choose: xpath => (state().view === 'sql' ? writeQuery('', xpath) : submit(xpath === state().in ? '' : xpath)),
  search: submit,
  write: xpath => writeQuery('', xpath),
});
$('search-form').addEventListener('submit', event => {
  event.preventDefault();
  submit();
});
$('search-to-sql').addEventListener('click', () => writeQuery(state().q, state().in));
$('table').addEventListener('change', () => go({ table: $('table').value, in: '' }));
$('tab-search').addEventListener('click', () => focusOn('search', 'words'));
$('tab-sql').addEventListener('click', () => focusOn('sql', 'sql'));
$('show-help').addEventListener('click', () => $('help').showModal());
$('close-help').addEventListener('click', () => $('help').close());
addEventListener('popstate', show);
addEventListener('changed', refresh);

addEventListener('keydown', event => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing || document.querySelector('dialog[open]')) return;
  const typing = event.target.matches('input, textarea, select');
  const escape = () => {
    sql.stop();
    if (typing) event.target.blur();
    else if (state().view !== 'sql') search.leaveDocument();
  };
  const action = event.key === 'Escape' ? escape : !typing && {
    '/': () => { focusOn('search', 'words'); $('words').select(); },
    s: () => focusOn('sql', 'sql'),
    f: () => $('path-filter').select(),
    n: () => viewer.step(1),
    p: () => viewer.step(-1),
    '?': () => $('help').showModal(),
  }[event.key];
  if (!action) return;
  event.preventDefault();
  action();
});

const { dataset } = document.documentElement;
dataset.theme = kept.get('theme') ?? '';
$('theme').addEventListener('click', () => {
  const dark = dataset.theme ? dataset.theme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  kept.set('theme', dataset.theme = dark ? 'light' : 'dark');
});

addEventListener('unauthorized', () => $('login').open || $('login').showModal());
$('login').addEventListener('cancel', event => event.preventDefault());
$('login-form').addEventListener('submit', async event => {
  event.preventDefault();
  signIn($('user').value, $('password').value);
  try {
    await loadTables();
    $('login').close();
    $('password').value = '';
    $('login-error').hidden = true;
  } catch (error) {
    signIn(null);
    Object.assign($('login-error'), { hidden: false, textContent: error.message });
    $('password').select();
  }
});
$('sign-out').addEventListener('click', () => {
  for (const name of ['authorization', 'history', 'draft']) kept.set(name, null);
  location.reload();
});

refresh();

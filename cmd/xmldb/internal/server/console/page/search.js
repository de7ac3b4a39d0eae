// The list of hits.

import { $, Latest, api, button, count, duration, el, problem, warnings } from './common.js';
import * as viewer from './viewer.js';

const loading = new Latest($('hits'));
let query;

export function find(source, q, scope) {
  closeHit();
  query = { table: source?.table, column: source?.column, q, in: scope };
  $('search-to-sql').hidden = !source?.column;
  if (source?.column) {
    fetchHits(0);
    return;
  }
  loading.stop();
  showOnly(el('p', 'empty', source ? `${source.table} has no XML column. Query it under SQL.` : 'The database has no tables. Load some XML with “xmldb import”, or create a table under SQL.'));
}

function showOnly(note) {
  $('hits').replaceChildren();
  $('search-status').textContent = '';
  $('more-hits').hidden = true;
  $('search-notes').replaceChildren(note);
}

function fetchHits(offset) {
  const asked = query;
  $('more-hits').hidden = true;
  $('search-status').textContent = 'Searching…';
  loading.run(async signal => {
    const reply = await api('search', { query: { ...asked, offset }, signal });
    const hits = reply.hits.map((hit, i) => drawHit(hit, { ...asked, key: hit.key, path: hit.path, offset: offset + i }));
    if (offset === 0) {
      $('hits').replaceChildren();
      $('hit-scroll').scrollTop = 0;
    }
    $('hits').append(...hits);
    $('more-hits').hidden = !reply.more;
    $('search-status').textContent = `${asked.in ? 'In ' : ''}${count(reply.documents, 'document')} · ${duration(reply.milliseconds)}`;
    $('search-notes').replaceChildren(...warnings(reply.warnings));
    if (!$('hits').firstChild) $('search-notes').append(nothing(asked, reply.suggestion));
  }, error => showOnly(problem(error)));
}

function nothing(asked, suggestion) {
  const retry = (field, value) => () => {
    $(field).value = value;
    $('search-form').requestSubmit();
  };
  return el('p', 'empty', asked.q || asked.in ? 'Nothing matches. ' : 'The table has no documents.',
    suggestion && button(`Search for “${suggestion}”`, retry('words', suggestion), ''), ' ',
    asked.in !== '' && asked.q !== '' && button('Search whole documents', retry('scope', ''), ''));
}

function drawHit(hit, address) {
  const name = hit.name || (hit.key ? `Row ${hit.key.join(', ')}` : `Hit ${address.offset + 1}`);
  const cut = /\.\w+(#\d+)?$/.test(name) ? name.search(/[^\\/]*$/) : 0;
  const element = el('div', 'hit',
    el('div', 'title', el('strong', '', name.slice(cut)), el('span', 'folder quiet', name.slice(0, cut)), address.q && el('span', 'score quiet', hit.score.toFixed(2))),
    hit.path && el('div', 'where keep-end', el('bdi', '', hit.path)),
    el('p', '', ...hit.fragment.map((text, i) => (i % 2 ? el('mark', '', text) : text))));
  Object.assign(element, { role: 'button', tabIndex: 0, title: hit.path ? `${name}\n${hit.path}` : name });
  element.addEventListener('click', () => {
    openedHit()?.removeAttribute('aria-current');
    element.ariaCurrent = true;
    viewer.open(name.slice(cut), address);
  });
  return element;
}

const openedHit = () => $('hits').querySelector('[aria-current]');

function closeHit() {
  const hit = openedHit();
  hit?.removeAttribute('aria-current');
  viewer.close();
  return hit;
}

// leaveDocument closes the document, and goes back to its hit.
export const leaveDocument = () => closeHit()?.focus();

$('search-view').addEventListener('keydown', event => {
  const { target, key } = event;
  const onHit = target.matches('.hit');
  if (event.isComposing) return;
  if (onHit && (key === 'Enter' || key === ' ')) {
    target.click();
  } else if (key === 'ArrowDown' && target.matches('input')) {
    $('hits').firstChild?.focus();
  } else if (onHit && (key === 'ArrowDown' || key === 'ArrowUp')) {
    const next = key === 'ArrowDown' ? target.nextSibling : target.previousSibling ?? $('words');
    next?.focus();
    if (next?.matches('.hit') && openedHit()) next.click();
    if (!next && !$('more-hits').hidden) $('more-hits').click();
  } else {
    return;
  }
  event.preventDefault();
});
$('more-hits').addEventListener('click', () => fetchHits($('hits').children.length));
$('close-document').addEventListener('click', leaveDocument);

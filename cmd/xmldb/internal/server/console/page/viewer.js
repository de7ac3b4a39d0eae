// The pane that shows the document of a hit.

import { $, Latest, api, count, digits, download, el, problem } from './common.js';
import { Outline } from './outline.js';

const loading = new Latest($('document'));
let outline;
let current;
let save;

// open takes the address of a hit, as the API wants it.
export function open(name, query) {
  $('document-pane').hidden = false;
  $('document-name').textContent = $('document-name').title = name;
  const file = name.split(/[\\/]/).pop();
  save = () => download(file.endsWith('.xml') ? file : `${file}.xml`, 'document', { query: { ...query, raw: 1 } });
  loading.run(async signal => {
    const { xml, marks, root } = await api('document', { query, signal });
    outline = new Outline(xml, marks, root);
    $('document').replaceChildren(...(root ? [el('p', 'warning', `The document is large, so only ${root} is shown.`)] : []), outline.element);
    $('document').scrollTo(0, 0);
    let first = 0;
    if (query.path) {
      const node = outline.find(query.path.split('/').slice(root?.split('/').length ?? 2));
      const element = outline.reveal(node);
      if (node !== outline.root) element.classList.add('target');
      element.scrollIntoView({ block: element.offsetHeight < $('document').clientHeight ? 'center' : 'start' });
      first = outline.matches.findIndex(match => node.contains(match));
    }
    goTo(outline.matches[first] ? first : undefined);
  }, error => {
    outline = undefined;
    goTo(undefined);
    $('document').replaceChildren(problem(error));
  });
}

export function close() {
  loading.stop();
  outline = undefined;
  $('document').replaceChildren();
  $('document-pane').hidden = true;
}

function goTo(number) {
  const total = outline?.matches.length ?? 0;
  current = number;
  for (const mark of $('document').querySelectorAll('mark.current')) mark.classList.remove('current');
  $('previous-match').hidden = $('next-match').hidden = $('match-count').hidden = total === 0;
  $('match-count').textContent = number === undefined ? count(total, 'match', 'matches') : `${digits(number + 1)} of ${digits(total)}`;
  $('match-path').hidden = number === undefined;
  if (number === undefined) return;
  $('match-path').replaceChildren(el('bdi', '', outline.pathOf(outline.matches[number].parentNode)));
  const marks = outline.revealMatch(number);
  for (const mark of marks) mark.classList.add('current');
  marks[0]?.scrollIntoView({ block: 'center' });
}

// step goes to the next match, or with -1 to the previous one.
export function step(by) {
  const total = outline?.matches.length;
  if (total) goTo(((current ?? (by > 0 ? -1 : 0)) + by + total) % total);
}

$('next-match').addEventListener('click', () => step(1));
$('previous-match').addEventListener('click', () => step(-1));
$('fold-all').addEventListener('click', () => outline?.foldAll());
$('download-document').addEventListener('click', () => save().catch(error => $('document').prepend(problem(error))));

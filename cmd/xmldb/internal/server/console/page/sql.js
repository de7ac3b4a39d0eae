// The SQL editor and its results.

import { $, api, button, count, digits, download, duration, el, kept, problem, warnings } from './common.js';

const editor = $('sql');
let running;
let history = kept.get('history') ?? [];

// write replaces the editor's text, which stays within reach in the history.
export function write(sql) {
  remember(editor.value);
  editor.value = sql;
  kept.set('draft', sql);
}

function remember(sql) {
  if (sql.trim()) history = [sql, ...history.filter(earlier => earlier !== sql)].slice(0, 50);
  kept.set('history', history);
  $('history').replaceChildren(new Option('History', ''), ...history.map(text => new Option(text.replace(/\s+/g, ' ').slice(0, 100), text)));
  $('history').disabled = history.length === 0;
}

export const stop = () => running?.abort();

// run runs the selection, or everything. plan is "with" or "only".
export async function run(plan = 'with') {
  const { value, selectionStart, selectionEnd } = editor;
  const [start, end] = selectionStart < selectionEnd ? [selectionStart, selectionEnd] : [0, value.length];
  const sql = value.slice(start, end);
  if (running || !sql.trim()) return;
  remember(sql);
  setRunning(new AbortController());
  let results;
  let failure;
  try {
    ({ results } = await api('query', { body: { sql, plan, max_text: 2000 }, signal: running.signal }));
  } catch (error) {
    failure = running.signal.aborted ? new Error('Stopped. Statements that had committed stay committed.') : error;
    results = error.results ?? [];
  }
  setRunning(undefined);
  // Of a long script, the end is what tells.
  const first = Math.max(0, results.length - 50);
  const drawn = results.slice(first).map((result, i) => drawResult(result, results.slice(0, first + i), results.length > 1 || failure));
  $('results').replaceChildren(...(failure ? [problem(failure)] : []), ...drawn);
  $('results').scrollTop = 0;
  if (results.length > 1) $('sql-status').textContent = `${count(results.length, 'statement')} ran${first ? `; the last ${drawn.length} are shown` : ''}`;
  if (failure?.line && editor.value === value) pointAt(start, sql, failure);
  if (plan !== 'only' && results.some(result => !result.columns && !result.setting)) dispatchEvent(new Event('changed'));
}

function setRunning(controller) {
  running = controller;
  $('stop').hidden = !running;
  $('run').ariaDisabled = $('explain').ariaDisabled = Boolean(running);
  $('results').classList.toggle('busy', Boolean(running));
  $('sql-status').textContent = running ? 'Running…' : '';
}

function pointAt(start, sql, { line, column }) {
  const lines = sql.split('\n').slice(0, line);
  const at = start + [...lines.slice(0, -1), [...lines.at(-1)].slice(0, column - 1).join('')].join('\n').length;
  editor.focus();
  editor.setSelectionRange(at, at);
}

function drawResult(result, earlier, named) {
  const { columns, rows, sql, truncated } = result;
  let summary = result.rows_affected ? `${count(result.rows_affected, 'row')} affected` : 'Done';
  if (columns) summary = `${truncated ? 'The first ' : ''}${count(rows.length, 'row')}`;
  else if (result.plan) summary = 'Plan';
  const plan = result.plan && el('pre', 'plan', result.plan);
  if (plan) plan.hidden = Boolean(columns);
  const saveCSV = async ({ currentTarget: control }) => {
    const script = [...earlier.filter(r => r.setting).map(r => r.sql), sql].join(';\n');
    control.disabled = true;
    await download('result.csv', 'csv', { body: { sql: script } }).catch(error => bar.after(problem(error)));
    control.disabled = false;
  };
  const bar = el('div', 'bar',
    el('span', 'quiet', `${summary} · ${duration(result.milliseconds)}${named ? ` · ${sql.slice(0, 200)}` : ''}`),
    columns && plan && button('Plan', () => { plan.hidden = !plan.hidden; }),
    columns && button(truncated ? 'Download all as CSV' : 'Download CSV', saveCSV));
  return el('div', 'result', bar, ...warnings(result.warnings), plan, columns && drawTable(columns, rows));
}

function drawTable(columns, rows) {
  const classes = columns.map(({ type }) => ({ INT: 'number', DOUBLE: 'number', XML: 'xml' })[type]);
  const head = el('tr', '', ...columns.map(({ name, type }, i) => el('th', classes[i], name, el('small', '', type))));
  const body = rows.map(row => el('tr', '', ...row.map((value, i) => el('td', classes[i], value === null ? el('span', 'null', 'NULL') : el('div', '', spell(value))))));
  return Object.assign(el('div', 'grid', el('table', '', el('thead', '', head), el('tbody', '', ...body))), { tabIndex: 0 });
}

function spell(value) {
  if (Array.isArray(value)) return `[${value.map(item => (typeof item === 'string' ? JSON.stringify(item) : spell(item))).join(', ')}]`;
  return value?.bytes ? `${value.start}… (${digits(value.bytes)} bytes)` : String(value);
}

editor.value = kept.get('draft') ?? '';
remember('');
editor.addEventListener('input', () => kept.set('draft', editor.value));
$('sql-view').addEventListener('keydown', event => {
  if (event.key !== 'Enter' || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  run(event.shiftKey ? 'only' : 'with');
});
$('run').addEventListener('click', () => run());
$('explain').addEventListener('click', () => run('only'));
$('stop').addEventListener('click', stop);
$('history').addEventListener('change', ({ target }) => {
  write(target.value);
  editor.focus();
});

// What every part of the page uses: making elements, and calling the API.

export const $ = id => document.getElementById(id);

// el makes an element. Strings among the children become text, and never markup.
export function el(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children.filter(child => child != null && child !== false));
  return element;
}

export function button(label, action, className = 'plain') {
  const element = el('button', className, label);
  element.addEventListener('click', action);
  return element;
}

export const digits = n => n.toLocaleString('en');
export const count = (n, noun, plural = `${noun}s`) => `${digits(n)} ${n === 1 ? noun : plural}`;
export const duration = ms => (ms < 1000 ? `${ms.toFixed(ms < 10 ? 1 : 0)} ms` : `${(ms / 1000).toFixed(1)} s`);
export const warnings = list => (list ?? []).map(text => el('p', 'warning', text));

export function problem(error) {
  const element = el('p', 'error', error.message);
  element.role = 'alert';
  return element;
}

export const quoteName = name => `\`${name.replaceAll('`', '``')}\``;
export const quoteText = text => `'${text.replaceAll('\\', '\\\\').replaceAll("'", "''")}'`;

// kept lasts as long as the tab. A browser may refuse to store, and the page works without.
export const kept = {
  get(name) {
    try { return JSON.parse(sessionStorage.getItem(name)); } catch { return null; }
  },
  set(name, value) {
    try { sessionStorage.setItem(name, JSON.stringify(value)); } catch { /* as above */ }
  },
};

let authorization = kept.get('authorization');

export function signIn(user, password) {
  authorization = user && `Basic ${btoa(String.fromCharCode(...new TextEncoder().encode(`${user}:${password}`)))}`;
  kept.set('authorization', authorization);
}

// Whole numbers past 2^53 stay exact where the browser shows their digits.
const exactly = (_, value, context) =>
  (typeof value === 'number' && !Number.isSafeInteger(value) && /^-?\d+$/.test(context?.source) ? BigInt(context.source) : value);

// request throws an Error that has the server's code, line and column, and the results of the statements before it.
async function request(route, { query = {}, body, signal }) {
  const address = new URLSearchParams(Object.entries(query).flatMap(([name, value]) => [value ?? []].flat().map(v => [name, v])));
  const headers = { ...(authorization && { Authorization: authorization }), ...(body && { 'Content-Type': 'application/json' }) };
  let response;
  try {
    response = await fetch(`api/${route}?${address}`, { method: body ? 'POST' : 'GET', body: body && JSON.stringify(body), headers, signal });
  } catch (error) {
    throw signal?.aborted ? error : new Error('The server cannot be reached.');
  }
  if (response.ok) return response;
  if (response.status === 401) dispatchEvent(new Event('unauthorized'));
  const reply = await response.text().then(text => JSON.parse(text, exactly)).catch(() => ({}));
  throw Object.assign(new Error(`The server answered ${response.status}.`), reply.error, { status: response.status, results: reply.results });
}

export async function api(route, options = {}) {
  const text = await (await request(route, options)).text();
  return JSON.parse(text, route === 'query' ? exactly : undefined);
}

export async function download(name, route, options) {
  const response = await request(route, options);
  const content = await response.blob().catch(() => { throw new Error('The download broke off, so nothing was saved.'); });
  const link = Object.assign(el('a'), { href: URL.createObjectURL(content), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// Latest runs one piece of work at a time: a new one stops the one before, here and in the server.
export class Latest {
  #controller;

  // element is dimmed while work runs.
  constructor(element) { this.element = element; }

  stop() {
    this.#controller?.abort();
    this.element.classList.remove('busy');
  }

  async run(work, failed) {
    this.stop();
    const { signal } = this.#controller = new AbortController();
    this.element.classList.add('busy');
    try {
      await work(signal);
    } catch (error) {
      if (!signal.aborted) failed(error);
    }
    if (!signal.aborted) this.element.classList.remove('busy');
  }
}

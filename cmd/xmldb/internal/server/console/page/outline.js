// A document as an outline that folds. Elements are drawn when they are unfolded, and long lists a stretch at a time.

import { button, count, el } from './common.js';

// An element with text of its own is drawn as running text, unless it has more nodes than this.
const mostInline = 600;
// An element with this few nodes starts unfolded.
const mostUnfolded = 24;
const stretch = 150;
// Below this depth only text is drawn, as a browser crashes on elements that nest some thousands deep.
const deepest = 80;

// The parsed document is only read. None of its nodes ever enters the page.
const inert = globalThis.trustedTypes?.createPolicy('xml', { createHTML: text => text });

const isText = node => node.nodeType === Node.TEXT_NODE || node.nodeType === Node.CDATA_SECTION_NODE;
const isElement = node => node.nodeType === Node.ELEMENT_NODE;
const isBlank = node => isText(node) && !/[^ \t\r\n]/.test(node.data);
const textWalker = node => document.createTreeWalker(node, NodeFilter.SHOW_TEXT | NodeFilter.SHOW_CDATA_SECTION);

export class Outline {
  #sizes = new Map();
  #matchCounts = new Map();
  // #spans has, for a text node, its parts that match: [from, to, number of the match].
  #spans = new Map();
  #drawn = new Map();
  #folds = new Map();
  #marks = new Map();
  // matches has the text node in which each match starts.
  matches = [];

  #rootPath;

  // rootPath says where xml lies, if it is only a part of a document.
  constructor(xml, marks, rootPath) {
    this.#rootPath = rootPath;
    const parsed = new DOMParser().parseFromString(inert?.createHTML(xml) ?? xml, 'application/xml');
    if (parsed.querySelector('parsererror') && !xml.includes('parsererror')) throw new Error('The browser cannot read this document; download it instead.');
    this.root = parsed.documentElement;
    this.#measure(marks);
    this.element = this.#block(this.root, 0);
    this.#folds.get(this.root)?.unfold(true);
  }

  #measure(marks) {
    const nodes = [];
    const walker = document.createTreeWalker(this.root);
    let at = 0;
    let next = 0;
    for (let node; (node = walker.nextNode());) {
      nodes.push(node);
      if (!isText(node)) continue;
      const end = at + node.length;
      for (; next < marks.length && marks[next][0] < end; next++) {
        if (!this.#spans.has(node)) this.#spans.set(node, []);
        this.#spans.get(node).push([Math.max(0, marks[next][0] - at), Math.min(end, marks[next][1]) - at, next]);
        if (!this.matches[next]) {
          this.matches[next] = node;
          this.#matchCounts.set(node, (this.#matchCounts.get(node) ?? 0) + 1);
        }
        if (marks[next][1] > end) break;
      }
      at = end;
    }
    for (const node of nodes.reverse()) {
      const parent = node.parentNode;
      this.#sizes.set(parent, (this.#sizes.get(parent) ?? 0) + (this.#sizes.get(node) ?? 0) + (isBlank(node) ? 0 : 1));
      if (this.#matchCounts.has(node)) this.#matchCounts.set(parent, (this.#matchCounts.get(parent) ?? 0) + this.#matchCounts.get(node));
    }
  }

  // find follows steps such as "ACT[2]" down from the root, as far as they name elements.
  find(steps) {
    let node = this.root;
    for (const step of steps) {
      const [, name, place] = /^(.+)\[(\d+)\]$/.exec(step) ?? [];
      const child = [...node.children].filter(c => name === '*' || c.nodeName === name)[place - 1];
      if (!child) break;
      node = child;
    }
    return node;
  }

  pathOf(element) {
    let path = '';
    for (let node = element; node !== this.root; node = node.parentNode) {
      const namesakes = [...node.parentNode.children].filter(sibling => sibling.nodeName === node.nodeName);
      path = `/${node.nodeName}[${namesakes.indexOf(node) + 1}]${path}`;
    }
    return (this.#rootPath ?? `/${this.root.nodeName}[1]`) + path;
  }

  // reveal unfolds the way to a node, and returns the element that shows it.
  reveal(node) {
    const line = [];
    for (let n = node; n !== this.root.parentNode; n = n.parentNode) line.push(n);
    line.reverse().forEach((n, i) => this.#folds.get(n)?.unfold(true, line[i + 1]));
    return this.#drawn.get(line.findLast(n => this.#drawn.has(n)));
  }

  revealMatch(number) {
    this.reveal(this.matches[number]);
    return this.#marks.get(number) ?? [];
  }

  foldAll() {
    for (const [node, fold] of this.#folds) if (node !== this.root) fold.unfold(false);
  }

  #block(node, depth) {
    if (!isElement(node) || depth > deepest) return el('div', 'leaf', this.#inline(node, depth));
    const size = this.#sizes.get(node) ?? 0;
    const running = !node.firstElementChild || [...node.childNodes].some(child => isText(child) && !isBlank(child));
    if (running && size <= mostInline) return el('div', 'leaf', this.#inline(node, depth));

    const matches = this.#matchCounts.get(node);
    const opening = el('div', 'opening', el('span', 'twist'), startTag(node), el('span', 'preview', preview(node)), matches && el('span', 'badge', `${matches}`));
    const children = el('div', 'children');
    let showChild;
    const unfold = (open, child) => {
      opening.ariaExpanded = open;
      children.hidden = !open;
      if (open) (showChild ??= this.#list(node, children, depth + 1))(child);
    };
    const toggle = () => unfold(children.hidden);
    Object.assign(opening, { role: 'button', tabIndex: 0 });
    opening.addEventListener('click', () => getSelection().isCollapsed && toggle());
    opening.addEventListener('keydown', event => {
      const open = { Enter: children.hidden, ' ': children.hidden, ArrowRight: true, ArrowLeft: false }[event.key];
      if (open === undefined) return;
      event.preventDefault();
      unfold(open);
    });
    unfold(size <= mostUnfolded);
    const element = el('div', '', opening, children);
    this.#folds.set(node, { unfold });
    this.#drawn.set(node, element);
    return element;
  }

  // #list fills a box with a button for each stretch of children. It returns a function that draws the stretch of one child.
  #list(node, box, depth) {
    const nodes = [...node.childNodes].filter(child => !isBlank(child));
    const gaps = new Set();
    const gap = (from, to) => {
      if (from >= to) return [];
      const entry = { from, to, element: el('div', 'leaf', button(`Show more of ${count(to - from, 'node')}`, () => fill(entry, from))) };
      gaps.add(entry);
      return [entry.element];
    };
    const fill = (entry, around) => {
      const from = Math.max(entry.from, Math.min(around - stretch / 2, entry.to - stretch));
      const to = Math.min(entry.to, from + stretch);
      gaps.delete(entry);
      entry.element.replaceWith(...gap(entry.from, from), ...nodes.slice(from, to).map(child => this.#block(child, depth)), ...gap(to, entry.to));
    };
    box.append(...gap(0, nodes.length));
    return child => {
      const place = Math.max(0, nodes.indexOf(child));
      const entry = [...gaps].find(({ from, to }) => from <= place && place < to);
      if (entry) fill(entry, place);
    };
  }

  #inline(node, depth) {
    if (isText(node)) return this.#text(node);
    if (!isElement(node)) return el('span', 'comment', node.nodeType === Node.COMMENT_NODE ? `<!--${node.data}-->` : `<?${node.target} ${node.data}?>`);
    const element = el('span', '', startTag(node));
    if (depth > deepest && node.firstElementChild) {
      element.append(el('span', 'comment', ' (deeper tags are left out) '));
      for (const walker = textWalker(node); walker.nextNode();) element.append(this.#text(walker.currentNode), ' ');
    } else {
      for (const child of node.childNodes) element.append(this.#inline(child, depth + 1));
    }
    if (node.firstChild) element.append(el('span', 'tag end', `</${node.nodeName}>`));
    this.#drawn.set(node, element);
    return element;
  }

  #text(node) {
    // Blank lines are paragraphs of plain text. Single breaks are only how the file was wrapped.
    const element = el('span', !isBlank(node) && node.data.trim().includes('\n\n') && 'lines');
    let at = 0;
    for (const [from, to, number] of this.#spans.get(node) ?? []) {
      const mark = el('mark', '', node.data.slice(from, to));
      this.#marks.set(number, [...(this.#marks.get(number) ?? []), mark]);
      element.append(node.data.slice(at, from), mark);
      at = to;
    }
    element.append(node.data.slice(at));
    return element;
  }
}

function startTag(node) {
  const attributes = [...node.attributes].map(({ name, value }) => ` ${name}="${value}"`).join('');
  return el('span', 'tag', `<${node.nodeName}`, el('span', 'attribute', attributes), node.firstChild ? '>' : '/>');
}

function preview(node) {
  const walker = textWalker(node);
  let text = '';
  for (let tries = 0; text.length < 160 && tries < 60 && walker.nextNode(); tries++) text += ` ${walker.currentNode.data.slice(0, 400).trim()}`;
  return text;
}

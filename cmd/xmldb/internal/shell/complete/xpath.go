package complete

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/xmldb/xmldb"
)

// Tree is the paths of a column. Node 0 is the root, and each node comes after its parent.
type Tree struct {
	names   []string
	parents []int
}

// NewTree takes paths in the order of DB.Paths.
func NewTree(paths []xmldb.Path) *Tree {
	t, above := &Tree{[]string{""}, []int{0}}, []int{0}
	for _, p := range paths {
		above = above[:min(len(above), max(p.Depth, 0)+1)]
		t.names, t.parents = append(t.names, p.Name), append(t.parents, above[len(above)-1])
		above = append(above, len(t.names)-1)
	}
	return t
}

// nodeSet has an entry for each node of a tree. It is not changed once made.
type nodeSet []bool

func (t *Tree) root() nodeSet {
	set := make(nodeSet, len(t.names))
	set[0] = true
	return set
}

// along returns the nodes on an axis. The paths do not tell order, so a sibling is any child of the parent.
func (t *Tree) along(axis string, from nodeSet) nodeSet {
	to := make(nodeSet, len(from))
	switch axis {
	case "self":
		return from
	case "following-sibling", "preceding-sibling":
		return t.along("child", t.along("parent", from))
	case "following", "preceding":
		return t.along("descendant", t.root())
	case "child", "attribute", "descendant", "descendant-or-self":
		deep := strings.HasPrefix(axis, "descendant")
		for i := 1; i < len(to); i++ {
			parent := t.parents[i]
			to[i] = (from[parent] || deep && to[parent]) && strings.HasPrefix(t.names[i], "@") == (axis == "attribute")
		}
	case "parent", "ancestor", "ancestor-or-self":
		for i := len(to) - 1; i > 0; i-- {
			if from[i] || axis != "parent" && to[i] {
				to[t.parents[i]] = true
			}
		}
	}
	if strings.HasSuffix(axis, "-or-self") {
		for i := range to {
			to[i] = to[i] || from[i]
		}
	}
	return to
}

// named keeps the nodes that pass a name test. A prefix may be bound to any namespace, so only local names are compared.
func (t *Tree) named(test string, from nodeSet) nodeSet {
	local := func(name string) string { return name[strings.LastIndexAny(name, ":@}")+1:] }
	to, wanted := make(nodeSet, len(from)), local(test)
	for i := 1; i < len(to); i++ {
		to[i] = from[i] && (wanted == "*" || local(t.names[i]) == wanted)
	}
	return to
}

// walk follows an unfinished XPath through a tree, leaving the conditions aside.
type walk struct {
	*Tree
	// context is where a relative path starts, and at where the path has come to.
	context, at nodeSet
	axis        string
	// inPath says that a path has begun, and ended that an operand has, so that a name now would be an operator.
	inPath, ended bool
	// outer holds the walk as it was at each open bracket or parenthesis.
	outer []walk
}

func (w *walk) restart() { w.at, w.axis, w.inPath, w.ended = w.context, "child", false, false }

func (w *walk) step(to nodeSet) { w.at, w.axis, w.inPath, w.ended = to, "child", true, true }

func inName(r rune) bool {
	return r >= utf8.RuneSelf || unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("_-.:", r)
}

// cutName cuts a name test off the front of text. It may end in a colon if text does.
func cutName(text string) (name, rest string) {
	start := 0
	if strings.HasPrefix(text, "Q{") {
		start = strings.IndexByte(text, '}') + 1
	} else if strings.HasPrefix(text, "*:") {
		start = len("*:")
	}
	end := len(text) - len(strings.TrimLeftFunc(text[start:], inName))
	if axis := strings.Index(text[start:end], "::"); axis >= 0 {
		end = start + axis
	} else if strings.HasPrefix(text[end:], "*") && (end == 0 || text[end-1] == ':' || text[end-1] == '}') {
		end++
	}
	return text[:end], text[end:]
}

// follow reads text, and returns the name that it ends in, which may be empty.
func (w *walk) follow(text string) (typed string) {
	for text != "" {
		c, rest := text[0], text[1:]
		switch {
		case c == ' ' || c == '\n' || c == '\t' || c == '\r':
		case c == '\'' || c == '"':
			_, rest, _ = strings.Cut(rest, text[:1])
			w.ended = true
		case c == '$' || c >= '0' && c <= '9':
			rest, w.ended = strings.TrimLeftFunc(rest, inName), true
		case c == '/':
			if !w.inPath {
				w.at = w.root()
			}
			if strings.HasPrefix(rest, "/") {
				w.at, rest = w.along("descendant-or-self", w.at), rest[1:]
			}
			w.inPath, w.ended = true, false
		case strings.HasPrefix(text, ".."):
			w.step(w.along("parent", w.at))
			rest = rest[1:]
		case c == '.':
			w.step(w.at)
		case c == '@':
			w.axis = "attribute"
		case c == '[' || c == '(':
			if w.outer = append(w.outer, *w); c == '[' {
				w.context = w.at
			}
			w.restart()
		case (c == ']' || c == ')') && len(w.outer) > 0:
			inner := w.at
			if *w = w.outer[len(w.outer)-1]; c == ')' && !w.inPath {
				w.at = inner
			}
			w.step(w.at)
		case c == '*' && !w.ended || c != '-' && c != ':' && inName(rune(c)):
			var name string
			if name, rest = cutName(text); rest == "" && !w.ended && !strings.HasSuffix(name, "*") {
				return name
			}
			rest = w.name(name, rest)
		default:
			w.restart()
		}
		text = rest
	}
	return ""
}

// name takes an operator, an axis, a function or a name test, and returns what is left of rest.
func (w *walk) name(name, rest string) string {
	switch next := strings.TrimLeft(rest, " "); {
	case w.ended:
		w.restart()
		// The operator is not over until something follows it.
		w.ended = rest == ""
	case strings.HasPrefix(next, "::"):
		w.axis = name
		return next[len("::"):]
	case !strings.HasPrefix(next, "("):
		w.step(w.named(name, w.along(w.axis, w.at)))
	case slices.Contains([]string{"node", "text", "comment", "processing-instruction"}, name):
		w.step(w.along(w.axis, w.at))
	}
	return rest
}

// Complete finds the names that can come next in an unfinished XPath. It is evaluated on the nodes that the XPath
// context selects, or on the root if that is empty.
func (t *Tree) Complete(context, text string) Found {
	w := walk{Tree: t, context: t.root()}
	w.restart()
	if context != "" {
		w.follow(context + " ")
		w = walk{Tree: t, context: w.at}
		w.restart()
	}
	f := Found{Typed: w.follow(text)}
	if w.ended {
		return f
	}
	seen := map[string]bool{"": true}
	offer := func(axis, mark string) {
		for i, in := range w.along(axis, w.at) {
			if name := t.names[i]; in && !seen[name] {
				seen[name] = true
				name = strings.TrimPrefix(name, "@")
				if strings.HasPrefix(f.Typed, "*:") {
					name = "*:" + name[strings.IndexByte(name, ':')+1:]
				}
				f.offer(mark + name)
			}
		}
	}
	if offer(w.axis, ""); w.axis == "child" && f.Typed == "" && !strings.HasSuffix(text, "::") {
		offer("attribute", "@")
	}
	// XML tells letter case apart, so names that fit as typed come first.
	if exact := slices.DeleteFunc(slices.Clone(f.Choices), func(c string) bool { return !strings.HasPrefix(c, f.Typed) }); len(exact) > 0 {
		f.Choices = exact
	}
	if len(f.Choices) == 0 && f.Typed != "" && w.axis == "child" {
		f.offer("text()")
		for name := range strings.FieldsSeq(xpathFunctions) {
			if !w.inPath {
				f.offer(name + "(")
			}
		}
	}
	return f.sorted()
}

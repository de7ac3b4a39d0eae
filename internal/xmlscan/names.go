package xmlscan

import (
	"bytes"
	"strings"
)

// The two namespaces that need no declaration.
const (
	XMLNamespace   = "http://www.w3.org/XML/1998/namespace"
	XMLNSNamespace = "http://www.w3.org/2000/xmlns/"
)

// NameID stands for a Name. A Scanner numbers names from 0 as it meets them, and a Reset may start anew.
type NameID int32

// Name is the name of an element or attribute. A namespace declaration is in XMLNSNamespace: xmlns has no
// prefix, and xmlns:p has the prefix "xmlns" and the local name "p".
type Name struct{ Prefix, Local, URI string }

// String gives the name as a document writes it.
func (n Name) String() string {
	if n.Prefix == "" {
		return n.Local
	}
	return n.Prefix + ":" + n.Local
}

// Name looks up an ID from the present input.
func (s *Scanner) Name(id NameID) Name { return s.names.list[id] }

// NumNames is one more than the highest NameID so far.
func (s *Scanner) NumNames() int { return len(s.names.list) }

type namespace struct{ uri string }

// prefix holds what a prefix means at the present place: nil if it is not declared.
type prefix struct {
	name  string
	bound *namespace
}

// binding remembers what a declaration hid, until its element ends.
type binding struct {
	prefix *prefix
	hidden *namespace
}

// qname is a name as written. It remembers what it last resolved to, so that the usual tag costs no
// look-up but the one that finds the qname.
type qname struct {
	// closing is the name and a '>' under closingMask, if they fit in 16 bytes.
	closing, closingMask [2]uint64

	prefix     *prefix
	resolvedIn *namespace
	resolved   NameID
	expanded   *stamp // shared by all that resolve to this namespace and local name; nil until needed

	asAttr    NameID // if it has no prefix or declares one; -1 until needed
	declares  *prefix
	qualified bool
	isXMLID   bool
	seenInTag uint64

	dtd     *DTD
	attlist *attlist // in dtd

	text, local string
}

// stamp holds the last start tag in which something was seen.
type stamp struct{ tag uint64 }

type resolution struct {
	name      *qname
	namespace *namespace
}

const recentBits = 10

// recentName finds a name shorter than 16 bytes by those bytes.
type recentName struct {
	key  [2]uint64
	name *qname
}

type nameTable struct {
	list      []Name
	bytes     int
	inherited int // how many names earlier inputs left

	recent     *[1<<recentBits + 1]recentName
	qnames     map[string]*qname
	prefixes   map[string]*prefix
	namespaces map[string]*namespace
	ids        map[resolution]NameID
	expanded   map[Name]*stamp
	none       *namespace
}

// trim makes the table ready for an input, empty if it has grown large.
func (t *nameTable) trim() {
	if t.recent == nil || len(t.list)+len(t.qnames)+len(t.namespaces) > maxKeptNames || t.bytes > maxKeptNameBytes {
		*t = nameTable{
			recent:     new([1<<recentBits + 1]recentName),
			qnames:     map[string]*qname{},
			prefixes:   map[string]*prefix{},
			namespaces: map[string]*namespace{},
			ids:        map[resolution]NameID{},
			expanded:   map[Name]*stamp{},
		}
		t.none = t.namespace(nil)
		t.prefix("").bound = t.none
		t.prefix("xml").bound = t.namespace([]byte(XMLNamespace))
	}
	t.inherited = len(t.list)
}

func (t *nameTable) namespace(uri []byte) *namespace {
	ns := t.namespaces[string(uri)]
	if ns == nil {
		ns = &namespace{string(uri)}
		t.namespaces[ns.uri] = ns
		t.bytes += len(uri)
	}
	return ns
}

func (t *nameTable) prefix(name string) *prefix {
	p := t.prefixes[name]
	if p == nil {
		p = &prefix{name: name}
		t.prefixes[name] = p
	}
	return p
}

func (t *nameTable) qname(text string) *qname {
	if q := t.qnames[text]; q != nil {
		return q
	}
	q := &qname{text: text, local: text, asAttr: -1, isXMLID: text == "xml:id"}
	before, after, qualified := strings.Cut(text, ":")
	switch {
	case !qualified:
		q.prefix = t.prefix("")
		if text == "xmlns" {
			q.declares = q.prefix
		}
	case before == "xmlns":
		q.prefix, q.local, q.declares = t.prefix(before), after, t.prefix(after)
	default:
		q.prefix, q.local, q.qualified = t.prefix(before), after, true
	}
	if len(text) < 16 {
		for i, c := range []byte(text + ">") {
			q.closing[i/8] |= uint64(c) << (i % 8 * 8)
			q.closingMask[i/8] |= 0xFF << (i % 8 * 8)
		}
	} else {
		q.closing[0] = 1 // equal to nothing under the empty mask
	}
	t.qnames[text] = q
	t.bytes += len(text)
	return q
}

func (t *nameTable) expandedName(q *qname) *stamp {
	if q.expanded == nil {
		name := Name{Local: q.local, URI: q.resolvedIn.uri}
		if t.expanded[name] == nil {
			t.expanded[name] = new(stamp)
		}
		q.expanded = t.expanded[name]
	}
	return q.expanded
}

func (s *Scanner) nameID(pos int, q *qname, ns *namespace) (NameID, error) {
	t := &s.names
	id, ok := t.ids[resolution{q, ns}]
	if !ok {
		if len(t.list)-t.inherited >= MaxNames {
			return 0, s.errorAt(pos, OverLimit, "the document has more than the limit of %d distinct names", MaxNames)
		}
		id = NameID(len(t.list))
		t.list = append(t.list, Name{q.prefix.name, q.local, ns.uri})
		t.ids[resolution{q, ns}] = id
	}
	return id, nil
}

// resolve brings q.resolved up to date with the declarations in scope.
func (s *Scanner) resolve(pos int, q *qname) error {
	ns := q.prefix.bound
	if ns == nil {
		if q.prefix.name == "xmlns" {
			return s.errorAt(pos, Malformed, "an element cannot have the prefix xmlns")
		}
		return s.errorAt(pos, Malformed, `the prefix of %s is not declared; add xmlns:%s="…" to this element or one around it`, q.text, q.prefix.name)
	}
	id, err := s.nameID(pos, q, ns)
	if err == nil {
		q.resolvedIn, q.resolved, q.expanded = ns, id, nil
	}
	return err
}

// nameStops marks the bytes that can follow a name in a tag: controls, space, '/' and "<=>?".
func nameStops(w uint64) uint64 {
	return ((w - '!'*ones) | (w ^ '/'*ones - ones) | ((w | 3*ones) ^ '?'*ones - ones)) &^ w & tops
}

// tagName reads the name of an element or attribute at pos.
func (s *Scanner) tagName(pos int, what string) (*qname, error) {
	if pos+16 > len(s.buf) {
		return s.unfamiliarName(pos, what)
	}
	next := s.buf[pos : pos+16]
	low, high := word(next, 0), uint64(0)
	stops := nameStops(low)
	if stops != 0 {
		low &= (stops&-stops)>>7 - 1
	} else {
		high = word(next, 8)
		if stops = nameStops(high); stops == 0 {
			return s.unfamiliarName(pos, what)
		}
		high &= (stops&-stops)>>7 - 1
	}
	slot := (low*0x9E3779B97F4A7C15 + high*0xC2B2AE3D27D4EB4F) >> (64 - recentBits)
	first, second := &s.names.recent[slot], &s.names.recent[slot+1]
	if first.key[0] == low && first.key[1] == high && first.name != nil {
		return first.name, nil
	}
	if second.key[0] == low && second.key[1] == high && second.name != nil {
		return second.name, nil
	}
	q, err := s.unfamiliarName(pos, what)
	if err == nil && nameStops(uint64(next[len(q.text)]))&0x80 != 0 {
		*second, *first = *first, recentName{[2]uint64{low, high}, q}
	}
	return q, err
}

func (s *Scanner) unfamiliarName(pos int, what string) (*qname, error) {
	text, err := s.nameAt(pos, what)
	if err != nil {
		return nil, err
	}
	if q := s.names.qnames[string(text)]; q != nil {
		return q, nil
	}
	if err := s.checkQName(pos, text); err != nil {
		return nil, err
	}
	return s.names.qname(string(text)), nil
}

// nameAt reads a Name of XML 1.0. Something must follow it.
func (s *Scanner) nameAt(pos int, what string) ([]byte, error) {
	if !startsName(s.buf[pos:]) {
		return nil, s.expected(pos, what)
	}
	end := tokenEnd(s.buf, pos)
	if end-pos > MaxNameLength {
		return nil, s.errorAt(pos, OverLimit, "a name is longer than the limit of %d bytes", MaxNameLength)
	}
	if len(s.frames) == 0 && endsAt(s.buf, end) {
		return nil, s.cutShort("a name")
	}
	return s.buf[pos:end], nil
}

func (s *Scanner) checkQName(pos int, name []byte) error {
	colon := bytes.IndexByte(name, ':')
	if colon < 0 || colon > 0 && startsName(name[colon+1:]) && bytes.IndexByte(name[colon+1:], ':') < 0 {
		return nil
	}
	return s.errorAt(pos, Malformed, "%s is not a valid name: a colon may come only once, between a prefix and a local name", excerpt(name))
}

// declare applies a namespace declaration.
func (s *Scanner) declare(pos int, p *prefix, uri []byte) error {
	switch {
	case p.name == "xmlns" || string(uri) == XMLNSNamespace:
		return s.errorAt(pos, Malformed, "the prefix xmlns and its namespace cannot be declared")
	case (p.name == "xml") != (string(uri) == XMLNamespace):
		return s.errorAt(pos, Malformed, "the prefix xml and the namespace %s belong only to each other", XMLNamespace)
	case p.name != "" && len(uri) == 0:
		return s.errorAt(pos, Malformed, "the prefix %s cannot be declared with an empty namespace", p.name)
	}
	s.shadowed = append(s.shadowed, binding{p, p.bound})
	p.bound = s.names.namespace(uri)
	return nil
}

// unbind ends all declarations but the first n.
func (s *Scanner) unbind(n int) {
	for i := len(s.shadowed) - 1; i >= n; i-- {
		s.shadowed[i].prefix.bound = s.shadowed[i].hidden
	}
	s.shadowed = s.shadowed[:n]
}

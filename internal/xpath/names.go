package xpath

// Names says how the names in an expression are matched. In the zero Names nothing is bound, so a
// name matches as the document writes it.
type Names struct {
	// Prefixes binds prefixes to namespace URIs. The key "" binds the default namespace of elements.
	Prefixes map[string]string
	// Strict gives XPath 1.0's rule: an unbound prefix is an error, and a name without a prefix is
	// in no namespace unless a default is bound.
	Strict bool
}

// qualifier is what a name test asks of a name, besides its local part.
type qualifier uint8

const (
	anyNamespace qualifier = iota
	byPrefix
	byURI
)

// NameTest is a name or wildcard whose prefix has been resolved. It is comparable.
type NameTest struct {
	written   string
	local     string // "" for any
	qualifier qualifier
	space     string // the prefix or URI
}

// Matches reports whether name passes the test. A namespace declaration passes none.
func (t NameTest) Matches(name Name) bool {
	if t.local != "" && t.local != name.Local || name.URI == XMLNSNamespace {
		return false
	}
	switch t.qualifier {
	case byPrefix:
		return name.Prefix == t.space
	case byURI:
		return name.URI == t.space
	}
	return true
}

// Local returns the local name that the test needs, if it needs one.
func (t NameTest) Local() (local string, ok bool) { return t.local, t.local != "" }

// MatchesAll reports whether the test is *.
func (t NameTest) MatchesAll() bool { return t.local == "" && t.qualifier == anyNamespace }

// String returns the test as the expression writes it.
func (t NameTest) String() string { return t.written }

// resolve makes the test for a name token on an axis. It fails for an unbound prefix when strict.
func (n Names) resolve(name token, axis Axis) (NameTest, bool) {
	test := NameTest{written: name.text}
	if name.local != "*" {
		test.local = name.local
	}
	uri, bound := n.Prefixes[name.prefix]
	switch {
	case name.braced:
		test.qualifier, test.space = byURI, name.prefix
	case name.prefix == "*", name.text == "*":
	case name.prefix == "xml":
		test.qualifier, test.space = byURI, XMLNamespace
	case name.prefix == "" && axis.Principal() != Element:
		test.qualifier = byURI
	case bound:
		test.qualifier, test.space = byURI, uri
	case !n.Strict:
		test.qualifier, test.space = byPrefix, name.prefix
	case name.prefix == "":
		test.qualifier = byURI
	default:
		return test, false
	}
	return test, true
}

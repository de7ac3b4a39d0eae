package xmlscan

import "sync"

// DTD holds the declarations that bear on reading: entities, and attribute types and defaults. It does not
// change once its DOCTYPE has been read.
type DTD struct {
	entities map[string]*entity
	attlists map[string]*attlist

	open       bool   // it has an external subset or refers to a parameter entity
	standalone bool   // its document says standalone="yes"
	unread     string // names the first external part that could not be read

	// What the specification has a processor pass on.
	notations    []notation
	instructions []instruction
}

type notation struct {
	name string
	externalID
}

type externalID struct {
	public, system       string
	hasPublic, hasSystem bool
}

type instruction struct{ target, data string }

type attrType uint8

const (
	cdataType attrType = iota
	tokenType
	idType
)

type attlist struct {
	types    map[string]attrType
	defaults []attrDefault
}

type attrDefault struct {
	name  string
	value []byte
	isID  bool
}

// Resolver finds external DTDs and entities. A location is the Resolver's own name for one, not empty and
// fit to show in a message.
type Resolver interface {
	// Locate tells where systemID leads from the document or entity at base, if that may be read.
	Locate(base, systemID string) (location string, ok bool)
	// Read returns the bytes at a location. An error that is fs.ErrNotExist means they are absent.
	Read(location string) ([]byte, error)
}

// External says what may be read from outside an input. Scanners on several goroutines may share one if its
// Resolver allows that, and then parse each external DTD once. It must not be copied or changed after use.
type External struct {
	Resolver Resolver
	// Subset is the location of a DTD to read in place of the external one, even with no DOCTYPE.
	Subset string
	// GeneralEntities allows external entities in content.
	GeneralEntities bool

	mu    sync.Mutex
	cache map[subsetKey]*DTD
}

// subsetKey holds all that decides the outcome of reading an external subset.
type subsetKey struct {
	location   string
	internal   string // the internal subset
	base       string // the document, if the internal subset names other files
	standalone bool
	strict     bool
}

const (
	maxCachedDTDs     = 16
	maxCachedInternal = 64 << 10
)

func (x *External) cached(key subsetKey) *DTD {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.cache[key]
}

func (x *External) remember(key subsetKey, d *DTD) {
	if len(key.internal) > maxCachedInternal {
		return
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.cache == nil || len(x.cache) >= maxCachedDTDs {
		x.cache = map[subsetKey]*DTD{}
	}
	x.cache[key] = d
}

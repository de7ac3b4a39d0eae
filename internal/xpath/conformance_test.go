package xpath_test

import (
	"flag"
	"testing"

	"github.com/xmldb/xmldb/internal/testkit/xpathtest"
)

var (
	seed      = flag.Uint64("seed", 1, "the seed of the property tests")
	documents = flag.Int("documents", 150, "how many random documents a property test makes")
)

func TestJaxen(t *testing.T) { xpathtest.RunJaxen(t, xpathtest.Parse) }

func TestAgainstXmllint(t *testing.T) { xpathtest.RunXmllint(t, xpathtest.Parse, *seed, *documents) }

package fault

import (
	"strings"

	"github.com/xmldb/xmldb/internal/nearest"
)

// Unknown reports a name that does not exist, and offers the nearest of those that do.
func Unknown(offset int, kind, name string, known []string) error {
	if meant := nearestName(name, known); meant != "" {
		return At(ErrUnknownName, offset, "unknown %s %s; did you mean %s?", kind, name, meant)
	}
	return At(ErrUnknownName, offset, "unknown %s %s", kind, name)
}

func nearestName(name string, known []string) string {
	typed := []rune(strings.ToLower(name))
	best, bestDistance := "", max(2, len(typed)/3+1)+1
	for _, candidate := range known {
		other := []rune(strings.ToLower(candidate))
		d := nearest.Distance(typed, other, bestDistance)
		if d < max(len(typed), len(other)) && (d < bestDistance || d == bestDistance && best != "" && candidate < best) {
			best, bestDistance = candidate, d
		}
	}
	return best
}

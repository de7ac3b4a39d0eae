package fault

import "strings"

// Unknown reports a name that does not exist, and offers the nearest of those that do.
func Unknown(offset int, kind, name string, known []string) error {
	if nearest := nearestName(name, known); nearest != "" {
		return At(ErrUnknownName, offset, "unknown %s %s; did you mean %s?", kind, name, nearest)
	}
	return At(ErrUnknownName, offset, "unknown %s %s", kind, name)
}

func nearestName(name string, known []string) string {
	typed := []rune(strings.ToLower(name))
	best, bestDistance := "", max(2, len(typed)/3+1)+1
	for _, candidate := range known {
		other := []rune(strings.ToLower(candidate))
		if len(typed) > len(other)+bestDistance {
			continue
		}
		d := editDistance(typed, other)
		if d < max(len(typed), len(other)) && (d < bestDistance || d == bestDistance && best != "" && candidate < best) {
			best, bestDistance = candidate, d
		}
	}
	return best
}

// editDistance counts the insertions, deletions, replacements and swaps of neighbours that turn a into b.
func editDistance(a, b []rune) int {
	older, previous, current := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range previous {
		previous[j] = j
	}
	for i := range a {
		current[0] = i + 1
		for j := range b {
			replace := previous[j]
			if a[i] != b[j] {
				replace++
			}
			current[j+1] = min(replace, current[j]+1, previous[j+1]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				current[j+1] = min(current[j+1], older[j-1]+1)
			}
		}
		older, previous, current = previous, current, older
	}
	return previous[len(b)]
}

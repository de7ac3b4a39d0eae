// Package nearest measures how far a misspelled name is from a known one.
package nearest

// Distance counts the insertions, deletions, replacements and swaps of neighbours that turn a into b.
// Where that is more than limit, it may return any number that is.
func Distance(a, b []rune, limit int) int {
	if difference := max(len(a)-len(b), len(b)-len(a)); difference > limit {
		return difference
	}
	width := len(b) + 1
	rows := make([]int, 3*width)
	older, previous, current := rows[:width], rows[width:2*width], rows[2*width:]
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

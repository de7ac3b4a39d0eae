package nearest

import "testing"

func TestDistance(t *testing.T) {
	for _, c := range []struct {
		a, b string
		want int
	}{{"", "", 0}, {"", "ab", 2}, {"title", "titel", 1}, {"kitten", "sitting", 3}, {"größe", "große", 1}, {"ab", "bca", 3}} {
		a, b := []rune(c.a), []rune(c.b)
		if there, back := Distance(a, b, c.want), Distance(b, a, c.want); there != c.want || back != c.want {
			t.Errorf("from %q to %q is %d, and back is %d; want %d", c.a, c.b, there, back, c.want)
		}
		if got := Distance(a, b, c.want-1); got < c.want {
			t.Errorf("from %q to %q is %d, which is within a limit of %d", c.a, c.b, got, c.want-1)
		}
	}
}
